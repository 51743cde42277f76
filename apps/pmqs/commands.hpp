#pragma once

#include <string>
#include <vector>

#include "host/entry/curve.hpp"
#include "host/ranks/ranks.hpp"

/// The subcommands. Each returns the exit status, or throws.
namespace pmqs::app {

inline constexpr int exit_bad_input = 2;
inline constexpr int exit_infeasible = 3;
inline constexpr int exit_failed = 4;
inline constexpr int exit_interrupted = 130;

struct RunArguments {
  std::string file;
  std::string out;  ///< empty for out/NAME, after the file
  std::vector<std::string> settings;
  int threads = 1;
  bool resume = false;
  bool force = false;
};

enum class Listing : char { text, json, markdown, schema };

/// These three are called on every rank. `network` is null for a process by itself.
int run_command(const RunArguments& arguments, const host::Ranks& ranks);
int curve_command(const RunArguments& arguments, const host::CurveRequest& request,
                  const host::Ranks& ranks);
int study_command(const RunArguments& arguments, host::Network* network);

int check_command(const RunArguments& arguments);
/// `arguments.file` holds the rows, and an empty `arguments.out` is standard output.
int predict_command(const std::string& model, const RunArguments& arguments, bool adds_chances);
int audit_command(const RunArguments& arguments, const std::string& column);
int plugins_command(const std::string& name, Listing listing);

}  // namespace pmqs::app

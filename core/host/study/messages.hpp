#pragma once

#include <string>
#include <vector>

#include "host/report/result_files.hpp"
#include "pmqs/state.hpp"

/// What a study's leader and its ranks send to each other.
namespace pmqs::host::study {

struct Order {
  enum class Kind : char {
    try_out,
    run,
    halt,     ///< interrupt all runs, now and later
    dismiss,  ///< the same, and then end
  };

  Kind kind = Kind::run;
  std::size_t job = 0;
  std::string manifest_file = {};
  std::string manifest = {};
  std::string folder = {};
  int threads = 1;

  void keep_state(State& state) { state(kind, job, manifest_file, manifest, folder, threads); }
};

/// Every order but `halt` gets one.
struct Reply {
  enum class Kind : char {
    done,
    interrupted,
    refused,  ///< for bad input. This and `failed` come with files if a run could not start
    failed,
    signalled,  ///< the one that answers no order
  };

  Kind kind = Kind::done;
  std::size_t job = 0;
  std::string fault = {};
  ResultData files = {};
  std::vector<std::string> warnings = {};

  void keep_state(State& state) {
    state(kind, job, fault, files.trace, files.model, files.result, warnings);
  }
};

template <class Content>
std::string serialize(Content content) {
  State state;
  state(content);
  return state.saved();
}

template <class Content>
Content deserialize(const std::string& bytes) {
  Content content;
  State state(bytes);
  state(content);
  return content;
}

}  // namespace pmqs::host::study

#pragma once

#include <functional>
#include <memory>

#include "host/manifest/run_manifest.hpp"
#include "host/ranks/ranks.hpp"
#include "host/run/result.hpp"

namespace pmqs::host {

class Assembly;
class Checkpoints;
class DataSet;
struct Holdout;

struct Progress {
  std::int64_t iterations;
  double share;  ///< that is spent of the budget, or of the forecast; 0 without both
  const Trace& trace;
  double samples_needed = 0;  ///< the algorithm's forecast for a stream, or 0
};

struct RunOptions {
  int threads = 1;
  /// Called about ten times a second. Returning false ends the run as `interrupted`.
  std::function<bool(const Progress&)> on_progress = {};
  /// Is shown the trace's columns and each new row. Returning false ends the run as `interrupted`.
  std::function<bool(const std::vector<std::string>&, const std::vector<double>&)> on_row = {};
  /// Replaces load_data, so that runs can share a data set.
  std::function<std::shared_ptr<const DataSet>(const Json&)> load_data = {};
  /// Counts the rows of a held-out file, for a problem that asks.
  std::function<std::size_t(const DataSet&, const Holdout&)> count_held_out = {};
  /// If above 0, the run is interrupted once it has taken this many steps.
  std::int64_t interrupt_at = 0;
  /// Those that share out the rows and samples. Each calls `run` alike, and gets the same answer.
  Ranks ranks = {};
};

/// Throws if the run cannot start: an InputError for what the user can mend. What goes wrong after
/// that is told by the result's status. Runs may be concurrent.
RunResult run(const RunManifest& manifest, const RunOptions& options = {});

/// The same for a caller that looks at the assembly before or after, or that saves the run.
RunResult run(Assembly& assembly, const RunOptions& options, Checkpoints& checkpoints);

}  // namespace pmqs::host

#pragma once

#include <filesystem>

#include "host/checkpoint/run_folder.hpp"
#include "host/report/full_result.hpp"
#include "host/run/run.hpp"

namespace pmqs::host {

/// Where a run's checkpoints and files go.
struct Output {
  std::filesystem::path folder = {};  ///< empty for none
  Existing existing = Existing::refuse;
  bool warns_of_write_fault = true;  ///< or else the caller must tell of it
};

struct Solved : FullResult {
  bool kept_earlier_files = false;  ///< they are of the same run, which was finished then
  std::string write_fault = {};     ///< why the files could not all be written, if so
};

/// What `pmqs run`, Python and libpmqs call: opens the folder, runs, examines any model, and writes
/// the files. Throws as `run` does. A full disk does not lose the result.
Solved solve(const RunManifest& manifest, const RunOptions& options = {},
             const Output& output = {});

/// The same in a folder that is open already, or in none. It writes only checkpoints.
FullResult run_and_examine(const RunManifest& manifest, const RunOptions& options,
                           RunFolder* folder);

}  // namespace pmqs::host

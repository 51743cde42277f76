#pragma once

#include <filesystem>
#include <string>

#include "host/run/result.hpp"
#include "host/study/runner.hpp"

namespace pmqs::host::study {

struct Conclusion {
  Status status;  ///< `interrupted`, or else the worst of the reported runs'
  std::string summary;
};

/// Tunes, runs and reports. Runs that `folder` already holds are skipped, unless they `failed`.
/// A fault that no run escapes is thrown before anything is written. So is a folder that
/// another process holds, or that holds a single run, unless that is to be overwritten.
Conclusion conduct(const Study& study, const std::filesystem::path& folder, Runner& runner,
                   bool overwrite = false);

}  // namespace pmqs::host::study

#pragma once

#include <string>

#include "host/run/run.hpp"

namespace pmqs::host {

/// The closing summary, for a person to read.
std::string summary_text(const RunResult& result);

/// One line on a run that is under way.
std::string progress_text(const Progress& progress);

}  // namespace pmqs::host

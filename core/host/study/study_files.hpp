#pragma once

#include <filesystem>
#include <span>
#include <string>

#include "host/study/collect.hpp"

namespace pmqs::host::study {

/// Writes the tables, the figures and the report. Returns the summary for a terminal.
std::string write_study_files(const Study& study, std::span<const Finding> findings,
                              const std::filesystem::path& folder);

}  // namespace pmqs::host::study

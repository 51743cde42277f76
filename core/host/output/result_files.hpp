#pragma once

#include <filesystem>
#include <string>

#include "host/run/result.hpp"

namespace pmqs::host {

std::string result_json(const RunResult& result);

/// Writes a run's files. result.json comes last, so a folder that has it is complete.
void write_result_files(const RunResult& result, const std::filesystem::path& folder);

}  // namespace pmqs::host

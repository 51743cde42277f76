#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "host/run/result.hpp"

namespace pmqs::host {

std::string trace_csv(const Trace& trace);

/// Reads a file that trace_csv made. Empty if it is absent or damaged.
std::optional<Trace> read_trace_csv(const std::filesystem::path& file);

}  // namespace pmqs::host

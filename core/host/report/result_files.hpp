#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "host/report/full_result.hpp"

namespace pmqs::host {

std::string result_json(const FullResult& result);

/// The texts of trace.csv, model.json and result.json.
struct ResultData {
  std::string trace;
  std::string model;  ///< empty without one
  std::string result;
};

ResultData result_data(const FullResult& result);

/// Writes trace.csv, any model.json and then result.json, so a folder with the last is complete.
void write_result_data(const ResultData& data, const std::filesystem::path& folder);

/// Reads back the verdict, the scalar figures, the work and the trace. Empty if a file is absent or
/// damaged.
std::optional<RunResult> read_result_data(const std::filesystem::path& folder);

/// Writes the data, and then the report with its figures.
void write_result_files(const FullResult& result, const std::filesystem::path& folder);

}  // namespace pmqs::host

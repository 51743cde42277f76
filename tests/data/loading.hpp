#pragma once

#include <nlohmann/json.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "host/data/data_set.hpp"
#include "host/data/lent_data.hpp"
#include "pmqs/error.hpp"
#include "support/scratch_folder.hpp"

namespace pmqs::test {

using Names = std::vector<std::string>;
using Rows = std::vector<std::vector<double>>;
using RowNumbers = std::vector<std::uint64_t>;

/// Loads a file named "sample" with this content. `keys` are further members of the "data"
/// object; `labels`, if any, is the content of its labels file.
inline host::LentData load(std::string_view content, const std::string& keys = "",
                           std::string_view labels = "") {
  const ScratchFolder folder;
  nlohmann::json options = nlohmann::json::parse("{" + keys + "}");
  options.emplace("file", folder.write("sample", content).string());
  if (!labels.empty()) {
    options["labels_file"] = folder.write("labels", labels).string();
  }
  return host::LentData(host::load_data(options));
}

/// The message of the InputError that `load` throws.
inline std::string refusal(std::string_view content, const std::string& keys = "",
                           std::string_view labels = "") {
  try {
    return "accepted: " + load(content, keys, labels).description();
  } catch (const InputError& error) {
    return error.what();
  }
}

inline Rows features_of(const host::LentData& data) {
  Rows rows(data.row_count(), std::vector<double>(data.feature_names().size()));
  for (std::size_t row = 0; row < rows.size(); ++row) {
    Eigen::Map<Vector> features(rows[row].data(), std::ssize(rows[row]));
    data.copy_row(row, features);
  }
  return rows;
}

inline RowNumbers members(const host::LentData& data, RowSet set) {
  const Samples rows = data.rows_of(set.id);
  return {rows.begin(), rows.end()};
}

/// A file with its options, and words that its refusal must have.
struct BadFile {
  std::string content;
  std::string keys;
  std::string message;
};

}  // namespace pmqs::test

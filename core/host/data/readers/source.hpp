#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "host/data/table/spelling.hpp"
#include "host/ranks/deal.hpp"

namespace pmqs::host {

/// The files to read, and what the user has said of their form. The rest is detected.
struct Source {
  std::string file;
  std::vector<std::string> more_files;  ///< Of text. Their rows follow those of `file`.
  std::string labels_file;
  std::string encoding;
  std::optional<std::size_t> skip_lines;
  std::optional<bool> header;
  std::optional<char> delimiter;
  Decimal decimal = Decimal::unknown;
  std::vector<std::string> text_columns;
  std::vector<std::string> verbatim_columns;
  std::vector<std::string> missing_values;  ///< Beside the usual spellings, and in every column.
  bool booleans_are_text = false;
  bool merges_forms = true;  ///< Of Unicode, in verbatim levels. False if a model parts them.
  bool skips_footer = true;
  /// Rows of delimited text that have no value in this column are left out. Only for training.
  std::optional<std::string> label_column;
  std::string label_key = "data.positive";  ///< Where the user named that column.
  bool allows_no_labels = false;            ///< In a LIBSVM or IDX file. Only for predicting.
  /// For scores that go by a row's place: an empty row counts, unless only such rows follow it.
  bool keeps_empty_rows = false;
  /// If set, says which words are values of a model's columns, and so begin no footer.
  std::function<bool(std::string_view)> is_known_level;
  int threads = 1;
  std::size_t piece_bytes = 1 << 16;  ///< Of the text that a thread parses at a time.
  Ranks ranks;                        ///< Each reads through the file, and parses its own rows.
  const std::vector<bool>* own_rows = nullptr;  ///< In place of those that it is dealt.

  /// The number of a line has that of its file above these bits.
  static constexpr int line_bits = 40;

  [[nodiscard]] const std::string& file_of(std::size_t line) const {
    return line >> line_bits == 0 ? file : more_files.at((line >> line_bits) - 1);
  }
  [[nodiscard]] static std::size_t within_file(std::size_t line) {
    return line % (std::size_t{1} << line_bits);
  }
  /// Such as "a.csv, line 7".
  [[nodiscard]] std::string place_of(std::size_t line) const {
    return file_of(line) + ", line " + std::to_string(within_file(line));
  }

  [[nodiscard]] bool keeps(std::size_t row) const {
    return own_rows == nullptr ? Deal(ranks).is_own(row)
                               : row < own_rows->size() && (*own_rows)[row];
  }
};

}  // namespace pmqs::host

#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "host/data/table/column_values.hpp"
#include "host/data/table/stored_matrix.hpp"
#include "host/ranks/ranks.hpp"

namespace pmqs::host {

struct Column {
  std::string name;
  ColumnValues values;              ///< Numbers, NaN where missing; or positions in `levels`.
  std::vector<std::string> levels;  ///< Sorted. Empty in a numeric column.
  bool is_verbatim = false;         ///< Letter case matters in its levels, and NA may be one.
  bool is_declared_text = false;    ///< Its cells are levels, whatever they look like.
  std::size_t missing_count = 0;
  std::string first_missing;      ///< File, line and column, for messages.
  std::string fault;              ///< Why the column cannot be used. It can still be dropped.
  bool is_hashed = true;          ///< It counts in the fingerprint of the data.
  std::size_t padded_digits = 0;  ///< Of its longest whole number with a leading zero, if any.

  [[nodiscard]] bool is_text() const { return !levels.empty(); }
};

/// A file's values: named columns, then a block of columns whose names are consecutive numbers.
/// The values and `row_count` are of this rank's rows. All else is of every rank's.
struct Table {
  std::string file;
  std::size_t row_count = 0;
  std::vector<Column> named;
  SharedMatrix numbered;  ///< LIBSVM features or IDX pixels; else null.
  std::size_t first_number = 1;
  std::size_t unlabelled_count = 0;  ///< Rows left out for `Source::label_column`.
  bool is_encoding_guessed = false;  ///< If so, letters beyond ASCII may be the wrong ones.
  Ranks ranks = {};
  std::size_t rows_elsewhere = 0;
  std::string advice{};  ///< A likely cause of any fault in its columns, to end the message with.
  std::vector<double> weights{};  ///< Of the rows, if `is_weighted`.
  bool is_weighted = false;

  [[nodiscard]] std::size_t total_rows() const { return row_count + rows_elsewhere; }
  [[nodiscard]] double weight_of(std::size_t row) const { return is_weighted ? weights[row] : 1; }

  /// Of the numbers that a column has, on all ranks and by the rows' weights.
  [[nodiscard]] double mean_of(const Column& column) const;

  /// "missing_cells" and "unlabelled_rows", each if there are any.
  [[nodiscard]] std::vector<std::pair<std::string, double>> gap_counts() const;

  /// A column's position, counting `named` first. Letter case matters only between columns
  /// that differ in nothing else. Refuses an unknown name, blaming `origin`.
  [[nodiscard]] std::size_t position(std::string_view name, std::string_view origin) const;

  /// A copy of a column. Refuses an unknown name and a column with a fault.
  [[nodiscard]] Column column(std::string_view name, std::string_view origin) const;
};

/// The column `label`, followed by numbered columns in their faster layout.
Table labelled_table(std::string file, NarrowValues labels, StoredMatrix numbered,
                     std::size_t first_number);

}  // namespace pmqs::host

#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "host/data/readers/column_builder.hpp"
#include "host/data/readers/source.hpp"

namespace pmqs::host {

using Cells = std::span<const std::string_view>;

/// The columns of a file of text, and how each is read.
struct Heading {
  std::vector<std::string> names;
  std::vector<Reading> readings;
  std::optional<std::size_t> label;  ///< The position of `Source::label_column`.

  /// A column with no name takes its position, and a repeated name gets a count: "age (2)".
  /// Refuses an option of `source` that names no column.
  Heading(Cells header, const Source& source);
};

/// Gathers rows of cells by column. Leaves out those without a label, and those of other ranks.
class TableBuilder {
 public:
  TableBuilder(const Source& source, const Heading& heading, Decimal decimal);

  /// Cells that a row lacks at its end are empty.
  void add(Cells cells, std::size_t line);

  [[nodiscard]] std::span<const ColumnBuilder> columns() const { return columns_; }
  /// Of all ranks.
  [[nodiscard]] std::size_t row_count() const { return row_count_; }
  /// Of the last row that was not left out.
  [[nodiscard]] std::size_t last_line() const { return last_line_; }

  /// Says what was left out, and refuses a table without rows.
  [[nodiscard]] Table finish() &&;

 private:
  const Source& source_;
  const Heading& heading_;
  std::vector<ColumnBuilder> columns_;
  std::size_t row_count_ = 0;
  std::size_t kept_count_ = 0;
  std::size_t last_line_ = 0;
  std::size_t unlabelled_count_ = 0;
  std::size_t first_unlabelled_ = 0;  ///< A line.
};

}  // namespace pmqs::host

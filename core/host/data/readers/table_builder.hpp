#pragma once

#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "host/data/readers/cell_rows.hpp"
#include "host/data/readers/pieces.hpp"
#include "host/data/readers/source.hpp"

namespace pmqs::host {

/// The columns of a file of text, and how each is read.
struct Heading {
  std::vector<std::string> names;
  std::vector<Reading> readings;
  std::vector<std::string> omitted;  ///< Each column's cell where a sparse row has none.
  std::optional<std::size_t> label;  ///< The position of `Source::label_column`.

  /// A column with no name takes its position, and a repeated name gets a count: "age (2)".
  /// Refuses an option of `source` that names no column.
  Heading(Cells header, const Source& source);
};

/// The cells that a sparse row has, by rising column.
using SparseRow = std::vector<std::pair<std::size_t, std::string>>;

/// Gathers rows of cells by column. Leaves out those without a label. Each rank parses only its own
/// rows, though all must be given every row and make the same calls.
class TableBuilder {
 public:
  TableBuilder(const Source& source, const Heading& heading, Decimal decimal);
  TableBuilder(const TableBuilder&) = delete;

  /// Cells that a row lacks at its end are empty.
  void add(Cells cells, std::size_t line);
  void add(PlainLine row, std::size_t line);
  /// Its time goes by the cells that the row has, and not by the width.
  void add(const SparseRow& row, std::size_t line);

  [[nodiscard]] std::size_t width() const { return columns_.size(); }
  /// Of the rows so far. These two wait for the threads and the ranks, so they are slow.
  bool has_had(std::size_t column, std::string_view word);
  bool has_numbers(std::size_t column);

  /// Must follow the last row, and come before `columns` and `finish`.
  void close();
  [[nodiscard]] std::span<const ColumnBuilder> columns() const { return columns_; }
  /// Of all ranks.
  [[nodiscard]] std::size_t row_count() const { return row_count_; }
  /// Of the last row that was not left out.
  [[nodiscard]] std::size_t last_line() const { return last_line_; }

  /// Says what was left out, and refuses a table without rows.
  [[nodiscard]] Table finish() &&;

 private:
  /// Counts a row unless it lacks its label. True if it is this rank's, which must then store it.
  bool admit(std::string_view label, std::size_t line);
  template <class Row>
  void hold(const Row& row, std::size_t line);
  /// Gives a column the cells that sparse rows have omitted since its last.
  void fill_up(std::size_t column);
  void end_sparse_rows();

  const Source& source_;
  const Heading& heading_;
  std::vector<ColumnBuilder> columns_;
  Pieces<CellRows> pieces_{source_, [this](CellRows& rows) { rows.parse(columns_); },
                           [this](const CellRows& rows) { rows.add_to(columns_); }};
  std::set<std::pair<std::size_t, std::string>> known_words_;  ///< that `has_had` has found
  std::vector<std::size_t> sparse_lines_;  ///< Of the own rows since the last that was not sparse.
  std::size_t row_count_ = 0;
  std::size_t kept_count_ = 0;
  std::size_t last_line_ = 0;
  std::size_t unlabelled_count_ = 0;
  std::size_t first_unlabelled_ = 0;  ///< A line.
};

}  // namespace pmqs::host

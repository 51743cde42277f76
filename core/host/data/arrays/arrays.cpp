#include "host/data/arrays/arrays.hpp"

#include <fmt/format.h>

#include <bit>
#include <cmath>
#include <numeric>
#include <set>
#include <unordered_map>
#include <utility>

#include "host/data/readers/column_builder.hpp"
#include "host/text/log.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

using KeptRows = std::vector<std::size_t>;

std::size_t checked_row_count(const Arrays& arrays) {
  std::size_t rows = arrays.columns.empty() ? 0 : arrays.columns[0].values.size();
  rows = arrays.matrix ? arrays.matrix->rows : rows;
  if (rows == 0) {
    throw InputError(arrays.name + ": it is empty; give it a row or more");
  }
  std::set<std::string_view> names;
  for (const ArrayColumn& column : arrays.columns) {
    if (column.values.size() != rows) {
      throw InputError(
          fmt::format(R"({}: column "{}" has {} values for {} rows; give it one for each row)",
                      arrays.name, column.name, column.values.size(), rows));
    }
    if (!names.insert(column.name).second) {
      throw InputError(
          fmt::format(R"({}: two columns are named "{}"; rename one)", arrays.name, column.name));
    }
  }
  return rows;
}

/// The distinct cells of a column as delimited text would have them, in the order in which they
/// appear.
struct DistinctCells {
  struct Cell {
    std::string text;
    std::size_t first_row;
    std::size_t count = 0;
  };
  std::vector<Cell> cells;
  std::vector<std::uint32_t> positions;  ///< for each of the rows

  DistinctCells(const ArrayColumn& column, const KeptRows& rows) : positions(rows.size()) {
    constexpr std::uint32_t unseen = 0;
    std::vector<std::uint32_t> of_word(column.words.size() + 1, unseen);  // the last is for NaN
    std::unordered_map<std::uint64_t, std::uint32_t> of_number;
    for (std::size_t k = 0; k < rows.size(); ++k) {
      const double value = column.values[rows[k]];
      std::uint32_t& number = std::isnan(value) ? of_word.back()
                              : column.words.empty()
                                  ? of_number[std::bit_cast<std::uint64_t>(value)]
                                  : of_word.at(static_cast<std::uint32_t>(value));
      if (number == unseen) {
        cells.push_back({text_of(column, value), rows[k]});
        number = cells.size();
      }
      ++cells[positions[k] = number - 1].count;
    }
  }

  static std::string text_of(const ArrayColumn& column, double value) {
    if (std::isnan(value)) {
      return "";
    }
    return column.words.empty()
               ? fmt::format("{}", value)
               : std::string(trimmed(column.words.at(static_cast<std::size_t>(value))));
  }
};

Column column_of_numbers(const ArrayColumn& given, const KeptRows& rows, const std::string& origin,
                         const MissingValues& missing) {
  const auto place = [&](std::size_t row) {
    return fmt::format(R"({}, row {}, column "{}")", origin, row, given.name);
  };
  Column column;
  column.name = given.name;
  column.values.reserve(rows.size());
  for (const std::size_t row : rows) {
    const double value = missing.has_number(given.values[row]) ? std::nan("") : given.values[row];
    if (std::isinf(value)) {
      column.fault = fmt::format("{}: {} is not a finite number; replace it", place(row), value);
      column.values = {};
      break;
    }
    if (std::isnan(value) && column.missing_count++ == 0) {
      column.first_missing = place(row);
    }
    column.values.push_back(value);
  }
  return column;
}

/// The builder gets all copies of a cell at once, and their values then go back to their rows.
Column column_of_cells(const ArrayColumn& given, Reading reading, const KeptRows& rows,
                       const Source& source) {
  const std::string& origin = source.file;
  const DistinctCells distinct(given, rows);
  ColumnBuilder builder(given.name, Decimal::unknown, reading, source);
  for (const auto& [text, first_row, count] : distinct.cells) {
    const double number = builder.number_in(text);
    builder.note_spelling(text);
    std::isnan(number) ? builder.add_other(text, first_row, count)
                       : builder.add_numbers(std::vector(count, number));
  }
  if (reading == Reading::detected && builder.needs_reading_as_text()) {
    log::warning(fmt::format(
        R"({}: column "{}" has more words than numbers, so all its cells count as text)", origin,
        given.name));
    return column_of_cells(given, Reading::text, rows, source);
  }
  Column column = std::move(builder).finish(source);
  if (column.fault.empty()) {
    std::vector<double> values;
    values.reserve(distinct.cells.size());
    for (std::size_t first = 0; const DistinctCells::Cell& cell : distinct.cells) {
      values.push_back(column.values[std::exchange(first, first + cell.count)]);
    }
    column.values = ColumnValues(NarrowValues::looked_up(
        values, rows.size(), [&](std::size_t k) { return distinct.positions[k]; }));
  }
  // The builder speaks of a file's lines.
  const std::string line = origin + ", line";
  for (std::string* message : {&column.first_missing, &column.fault}) {
    if (message->starts_with(line)) {
      message->replace(0, line.size(), origin + ", row");
    }
  }
  return column;
}

/// For each named column. `outline` has the names.
std::vector<Reading> readings_of(const Arrays& arrays, const Table& outline, const Source& source) {
  std::vector<Reading> readings;
  readings.reserve(arrays.columns.size());
  for (const ArrayColumn& column : arrays.columns) {
    readings.push_back(column.is_text ? Reading::text : Reading::detected);
  }
  const auto mark = [&](const std::vector<std::string>& names, const char* key, Reading reading) {
    for (const std::string& name : names) {
      const std::size_t position = outline.position(name, key);
      if (position >= readings.size()) {
        throw InputError(fmt::format(R"({}: the matrix holds only numbers; remove "{}" from {})",
                                     arrays.name, name, key));
      }
      readings[position] = reading;
    }
  };
  mark(source.text_columns, "data.text_columns", Reading::text);
  mark(source.verbatim_columns, "data.verbatim_columns", Reading::verbatim);
  return readings;
}

void leave_out_unlabelled(const ArrayColumn& labels, Reading reading, const Source& source,
                          KeptRows& rows, Table& table) {
  const MissingValues missing(source.missing_values, Decimal::unknown);
  const ColumnBuilder column(labels.name, Decimal::unknown, reading, source);
  std::vector<bool> is_gap;
  is_gap.reserve(labels.words.size());
  for (const std::string& word : labels.words) {
    is_gap.push_back(column.lacks_value(trimmed(word)));
  }
  const auto is_unlabelled = [&](std::size_t row) {
    const double value = labels.values[row];
    return std::isnan(value) || (is_gap.empty() ? missing.has_number(value)
                                                : is_gap.at(static_cast<std::size_t>(value)));
  };
  const auto first = std::ranges::find_if(rows, is_unlabelled);
  if (first == rows.end()) {
    return;
  }
  const std::size_t first_row = *first;
  table.unlabelled_count = std::erase_if(rows, is_unlabelled);
  table.row_count = rows.size();
  if (rows.empty()) {
    throw InputError(fmt::format(R"({}: no row has a label in column "{}"; name another column)",
                                 table.file, labels.name));
  }
  log::warning(fmt::format(
      R"({}, row {}: rows with no label in column "{}" ({} in all) are left out; if NA or the like is a class, list the column in data.verbatim_columns)",
      table.file, first_row, labels.name, table.unlabelled_count));
  if (const SharedMatrix whole = table.numbered) {
    table.numbered = std::make_shared<const StoredMatrix>(
        StoredMatrix::build(rows.size(), whole->columns(),
                            [&](std::size_t k, auto put) { whole->for_each_entry(rows[k], put); }));
  }
}

}  // namespace

Table table_of(const Arrays& arrays, const Source& source) {
  Table table;
  table.file = arrays.name;
  table.row_count = checked_row_count(arrays);
  if (arrays.matrix) {
    table.numbered =
        std::make_shared<const StoredMatrix>(borrow_matrix(*arrays.matrix, arrays.name));
  }
  for (const ArrayColumn& column : arrays.columns) {
    table.named.emplace_back().name = column.name;
  }
  const std::vector<Reading> readings = readings_of(arrays, table, source);

  KeptRows rows(table.row_count);
  std::iota(rows.begin(), rows.end(), 0);
  if (source.label_column) {
    const std::size_t label = table.position(*source.label_column, source.label_key);
    if (label < readings.size()) {
      leave_out_unlabelled(arrays.columns[label], readings[label], source, rows, table);
    }
  }
  const MissingValues missing(source.missing_values, Decimal::unknown);
  Source named_source = source;
  named_source.file = arrays.name;
  for (std::size_t k = 0; k < readings.size(); ++k) {
    const ArrayColumn& given = arrays.columns[k];
    table.named[k] = given.words.empty() && readings[k] == Reading::detected
                         ? column_of_numbers(given, rows, arrays.name, missing)
                         : column_of_cells(given, readings[k], rows, named_source);
    table.named[k].is_hashed = given.is_hashed;
  }
  return table;
}

}  // namespace pmqs::host

#include "host/data/readers/cell_rows.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/data/readers/plain_entry.hpp"

namespace pmqs::host {
namespace {

/// As ColumnBuilder::number_in, for a cell that `plain::take_value` may read beyond.
double number_in_padded(std::string_view cell, const ColumnBuilder& column) {
  if (!cell.empty() && is_digit(cell.back()) && column.reads_plain_numbers()) {
    const char* const end = cell.data() + cell.size();
    if (double value = 0; plain::take_value(cell.data(), end, value) == end) {
      return value;
    }
  }
  return column.number_in(cell);
}

}  // namespace

/// Looks from the nearer end of the line.
std::string_view cell_of(PlainLine row, std::size_t column, std::size_t width) {
  std::string_view text = row.text;
  if (2 * column < width) {
    for (std::size_t k = 0; k < column; ++k) {
      text.remove_prefix(text.find(row.delimiter) + 1);
    }
    return trimmed(text.substr(0, text.find(row.delimiter)));
  }
  for (std::size_t k = width - 1; k > column; --k) {
    text = text.substr(0, text.rfind(row.delimiter));
  }
  return trimmed(text.substr(text.rfind(row.delimiter) + 1));
}

void CellRows::hold(SplitLine row, std::size_t line) {
  for (std::size_t k = 0; k < row.width; ++k) {
    text_.append(k < row.cells.size() ? row.cells[k] : "").push_back(0);
  }
  rows_.push_back({line, 0});
}

void CellRows::hold(PlainLine row, std::size_t line) {
  text_.append(row.text).push_back(row.delimiter);
  rows_.push_back({line, row.delimiter});
}

void CellRows::parse(std::span<const ColumnBuilder> columns) {
  text_.append(plain::padding, 0);
  cells_.resize(columns.size() * rows_.size());
  numbers_.resize(cells_.size());
  char* start = text_.data();
  for (std::size_t place = 0; place < rows_.size(); ++place) {
    const char delimiter = rows_[place].delimiter;
    for (std::size_t k = 0; k < columns.size(); ++k) {
      char* end = start;
      while (*end != delimiter) {
        ++end;
      }
      *end = 0;
      const std::string_view cell = trimmed({std::exchange(start, end + 1), end});
      cells_[k * rows_.size() + place] = cell;
      numbers_[k * rows_.size() + place] = number_in_padded(cell, columns[k]);
    }
  }
}

void CellRows::add_to(std::span<ColumnBuilder> columns) const {
  for (std::size_t first = 0; ColumnBuilder & column : columns) {
    const auto numbers = std::span(numbers_).subspan(first, rows_.size());
    for (auto next = numbers.begin(); next != numbers.end();) {
      if (const std::size_t place = next - numbers.begin(); std::isnan(*next)) {
        column.add_other(cells_[first + place], rows_[place].line);
        ++next;
      } else {
        const auto end = std::find_if(next, numbers.end(), [](double v) { return std::isnan(v); });
        for (const std::string_view cell : std::span(cells_).subspan(first + place, end - next)) {
          column.note_spelling(cell);
        }
        column.add_numbers({std::exchange(next, end), end});
      }
    }
    first += rows_.size();
  }
}

void CellRows::clear() {
  text_.clear();
  rows_.clear();
}

}  // namespace pmqs::host

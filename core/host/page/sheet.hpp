#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <variant>
#include <vector>

namespace pmqs::host::report {

/// Plain text, or a number. NaN is an empty cell.
using Cell = std::variant<std::string, double>;
using Row = std::vector<Cell>;

/// A table. Each row has a cell for each column.
struct Sheet {
  std::vector<std::string> columns;
  std::vector<Row> rows = {};
  std::set<std::size_t> failed_rows = {};  ///< a page marks them
};

struct Section {
  std::string title;
  Sheet sheet;
  std::string note = {};  ///< below the sheet
};

/// Whole numbers in full, others to five digits.
std::string readable(double number);

/// With every digit.
std::string csv_line(const Row& row);
std::string csv_of(const Sheet& sheet);

std::string html_of(const Sheet& sheet);

/// In aligned columns, for a terminal.
std::string text_of(const Sheet& sheet);

/// For a terminal, with long sheets cut short.
std::string text_of(std::vector<Section> sections, std::size_t most_rows = SIZE_MAX);

}  // namespace pmqs::host::report

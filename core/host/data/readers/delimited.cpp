#include <fmt/core.h>

#include <cmath>
#include <map>

#include "host/data/readers/column_builder.hpp"
#include "host/data/readers/dialect.hpp"
#include "host/data/readers/read_table.hpp"
#include "host/data/readers/records.hpp"
#include "host/text/log.hpp"
#include "host/text/suggestion.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

using Cells = std::span<const std::string_view>;
using Names = std::vector<std::string>;

/// Numbers in a header are taken for data, unless they count up as positions or years do.
void refuse_data_as_header(const Records& records, Decimal decimal) {
  std::vector<double> numbers;
  for (const std::string_view cell : records.cells()) {
    if (const auto number = parse_number(cell, decimal); number && std::isfinite(*number)) {
      numbers.push_back(*number);
    }
  }
  const auto jumps = [](double a, double b) { return b != a + 1; };
  if (!numbers.empty() &&
      (numbers.size() < 3 || std::ranges::adjacent_find(numbers, jumps) != numbers.end())) {
    records.refuse(
        fmt::format("the number {} stands where a column name should; set data.header to false if "
                    "this line is data, or else to true",
                    numbers.front()));
  }
}

/// A column with no name takes its position, and a repeated name gets a count: "age (2)".
Names column_names(Cells header, const std::string& file) {
  Names names;
  std::map<std::string, std::size_t> uses;
  for (const std::string_view cell : header) {
    const std::string given = cell.empty() ? std::to_string(names.size() + 1) : std::string(cell);
    std::string name = given;
    while (!uses.emplace(name, 1).second) {
      name = fmt::format("{} ({})", given, ++uses[given]);
    }
    if (name != given) {
      log::warning(fmt::format(R"({}: column {} repeats the name "{}", so it is called "{}")", file,
                               names.size() + 1, given, name));
    }
    names.push_back(std::move(name));
  }
  return names;
}

/// The columns, as the first row shows them.
struct Heading {
  Names names;
  std::vector<bool> is_unnamed;
  std::vector<bool> as_text;
  std::size_t fewest_cells = 0;  ///< A row may leave out the empty cells that end the first row.
};

Heading read_heading(const Source& source, const Dialect& dialect) {
  Records records(source, dialect.delimiter, dialect.first_line);
  if (!records.advance()) {
    throw InputError(fmt::format("{}: the file is empty; check data.file", source.file));
  }
  if (!source.header) {
    refuse_data_as_header(records, dialect.decimal);
  }
  const Cells cells = records.cells();
  const std::vector<std::string_view> no_names(cells.size());
  const bool has_header = source.header.value_or(true);
  Heading heading{column_names(has_header ? cells : no_names, source.file),
                  {},
                  std::vector<bool>(cells.size())};
  for (std::size_t k = 0; k < cells.size(); ++k) {
    heading.is_unnamed.push_back(cells[k].empty());
    heading.fewest_cells = cells[k].empty() ? heading.fewest_cells : k + 1;
  }
  for (const std::string& name : source.text_columns) {
    const auto found = std::ranges::find(heading.names, name);
    if (found == heading.names.end()) {
      throw InputError(fmt::format("data.text_columns: {} has no column \"{}\"; {}", source.file,
                                   name, suggestion(name, heading.names)));
    }
    heading.as_text[found - heading.names.begin()] = true;
  }
  return heading;
}

void check_width(const Records& records, const Heading& heading) {
  const Cells cells = records.cells();
  const std::size_t width = heading.names.size();
  if (cells.size() < heading.fewest_cells) {
    records.refuse(fmt::format(
        "the row has {} of {} cells, and ends before column \"{}\"; complete or remove it",
        cells.size(), width, heading.names[cells.size()]));
  }
  if (cells.size() > width &&
      !std::ranges::all_of(cells.subspan(width), &std::string_view::empty)) {
    records.refuse(
        fmt::format("the row has {} cells, but the first row has {}; quote cells that hold the "
                    "delimiter, or set data.delimiter",
                    cells.size(), width));
  }
}

struct Body {
  std::vector<ColumnBuilder> columns;
  std::size_t row_count = 0;
};

Body read_body(const Source& source, const Dialect& dialect, const Heading& heading) {
  Body body;
  for (std::size_t k = 0; k < heading.names.size(); ++k) {
    body.columns.emplace_back(heading.names[k], dialect.decimal, heading.as_text[k]);
  }
  Records records(source, dialect.delimiter, dialect.first_line);
  const bool has_header = source.header.value_or(true);
  if (has_header) {
    records.advance();
  }
  for (; records.advance(); ++body.row_count) {
    check_width(records, heading);
    const Cells cells = records.cells();
    if (has_header && std::ranges::equal(cells, heading.names)) {
      records.refuse("the header appears again; remove this line");
    }
    for (std::size_t k = 0; k < body.columns.size(); ++k) {
      body.columns[k].add(k < cells.size() ? cells[k] : "", records.line());
    }
  }
  if (body.row_count == 0) {
    throw InputError(
        fmt::format("{}: the file has a header but no rows; check data.file", source.file));
  }
  return body;
}

}  // namespace

Table read_delimited(const Source& source) {
  const Dialect dialect = detect_dialect(source);
  Heading heading = read_heading(source, dialect);
  Body body = read_body(source, dialect, heading);
  if (std::ranges::any_of(body.columns, &ColumnBuilder::needs_reading_as_text)) {
    for (std::size_t k = 0; k < body.columns.size(); ++k) {
      if (body.columns[k].needs_reading_as_text()) {
        heading.as_text[k] = true;
        log::warning(fmt::format(
            "{}: column \"{}\" has more words than numbers, so all its cells count as text",
            source.file, heading.names[k]));
      }
    }
    body = {};
    body = read_body(source, dialect, heading);
  }

  Table table{source.file, body.row_count, {}, nullptr};
  for (std::size_t k = 0; k < body.columns.size(); ++k) {
    Column column = std::move(body.columns[k]).finish(source.file);
    // A spreadsheet's margin, or a delimiter at the end of each line.
    if (heading.is_unnamed[k] && column.missing_count == table.row_count) {
      continue;
    }
    if (heading.is_unnamed[k] && source.header.value_or(true)) {
      log::warning(
          fmt::format("{}: column \"{}\" has no name in the header; if it numbers the rows, list "
                      "it in data.drop",
                      source.file, column.name));
    }
    table.named.push_back(std::move(column));
  }
  return table;
}

}  // namespace pmqs::host

#include <fmt/core.h>

#include <cmath>
#include <limits>
#include <map>

#include "host/data/readers/column_builder.hpp"
#include "host/data/readers/dialect.hpp"
#include "host/data/readers/footer.hpp"
#include "host/data/readers/read_table.hpp"
#include "host/data/readers/records.hpp"
#include "host/text/log.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

using Cells = std::span<const std::string_view>;
using Names = std::vector<std::string>;

constexpr std::size_t no_line = std::numeric_limits<std::size_t>::max();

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
    const std::string given = cell.empty() ? std::to_string(names.size() + 1) : composed(cell);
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
  std::vector<Reading> readings;
  std::optional<std::size_t> label{};  ///< The position of `Source::label_column`.
  std::size_t fewest_cells = 0;  ///< A row may leave out the empty cells that end the first row.
};

/// Finds the columns that the options name, by the table's rule for names.
void apply_column_options(const Source& source, Heading& heading) {
  Table outline{source.file, 0, std::vector<Column>(heading.names.size()), nullptr};
  for (std::size_t k = 0; k < heading.names.size(); ++k) {
    outline.named[k].name = heading.names[k];
  }
  for (const std::string& name : source.text_columns) {
    heading.readings[outline.position(name, "data.text_columns")] = Reading::text;
  }
  for (const std::string& name : source.verbatim_columns) {
    heading.readings[outline.position(name, "data.verbatim_columns")] = Reading::verbatim;
  }
  if (source.label_column) {
    heading.label = outline.position(*source.label_column, "data.positive");
  }
}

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
                  std::vector(cells.size(), Reading::detected)};
  for (std::size_t k = 0; k < cells.size(); ++k) {
    heading.is_unnamed.push_back(cells[k].empty());
    heading.fewest_cells = cells[k].empty() ? heading.fewest_cells : k + 1;
  }
  try {
    apply_column_options(source, heading);
  } catch (const InputError&) {
    records.lines().warn_of_guess();  // The name may be there, in another code page.
    throw;
  }
  return heading;
}

/// The rows below the heading, gathered by column.
class Body {
 public:
  /// Reads the rows that begin above the line `end`.
  Body(const Source& source, const Dialect& dialect, const Heading& heading, std::size_t end)
      : source_(source),
        heading_(heading),
        records_(source, dialect.delimiter, dialect.first_line) {
    for (std::size_t k = 0; k < heading.names.size(); ++k) {
      columns.emplace_back(heading.names[k], dialect.decimal, heading.readings[k]);
    }
    if (source.header.value_or(true)) {
      records_.advance();
    }
    while (records_.advance() && records_.line() < end) {
      take(records_.cells(), records_.line());
    }
    footer_line = held_.empty() ? (end == no_line ? 0 : end) : held_.front().line;
  }

  /// Says what was left out or guessed, and gives the table without its columns.
  [[nodiscard]] Table report() const {
    const std::string& file = source_.file;
    if (row_count_ == 0) {
      throw InputError(
          heading_.label && unlabelled_count_ > 0
              ? fmt::format(R"({}: no row has a label in column "{}"; check data.positive)", file,
                            heading_.names[*heading_.label])
              : fmt::format("{}: the file has a header but no rows; check data.file", file));
    }
    if (footer_line > 0) {
      log::warning(
          fmt::format("{}: the text from line {} on is taken for totals or notes and skipped; if "
                      "it is data, set data.footer to false",
                      file, footer_line));
    }
    if (heading_.label && unlabelled_count_ > 0) {
      log::warning(fmt::format(
          R"({}, line {}: rows with no label in column "{}" ({} in the file) are left out; if NA or the like is a class, list the column in data.verbatim_columns)",
          file, first_unlabelled_, heading_.names[*heading_.label], unlabelled_count_));
    }
    Table table{file, kept_count_, {}, nullptr};
    table.rows_elsewhere = row_count_ - kept_count_;
    table.unlabelled_count = unlabelled_count_;
    table.is_encoding_guessed = records_.lines().warn_of_guess();
    return table;
  }

  std::vector<ColumnBuilder> columns;
  std::size_t last_line = 0;    ///< Of the last row in `columns`.
  std::size_t footer_line = 0;  ///< 0 without a footer.

 private:
  struct HeldRow {
    Names cells;
    std::size_t line;
  };

  void take(Cells cells, std::size_t line) {
    if (source_.skips_footer && row_count_ > 0 && reads_as_footer(cells, columns)) {
      held_.push_back({{cells.begin(), cells.end()}, line});
      return;
    }
    for (const HeldRow& row : held_) {
      add(std::vector<std::string_view>(row.cells.begin(), row.cells.end()), row.line);
    }
    held_.clear();
    add(cells, line);
  }

  void add(Cells cells, std::size_t line) {
    check_shape(cells, line);
    const auto cell = [&](std::size_t k) {
      return k < cells.size() ? cells[k] : std::string_view();
    };
    if (heading_.label && is_missing(cell(*heading_.label), heading_.readings[*heading_.label])) {
      first_unlabelled_ = unlabelled_count_++ == 0 ? line : first_unlabelled_;
      return;
    }
    const bool kept = source_.keeps(row_count_++);
    for (std::size_t k = 0; k < columns.size(); ++k) {
      columns[k].add(cell(k), line, kept);
    }
    kept_count_ += kept ? 1 : 0;
    last_line = line;
  }

  void check_shape(Cells cells, std::size_t line) const {
    const TextLines& lines = records_.lines();
    const std::size_t width = heading_.names.size();
    if (cells.size() < heading_.fewest_cells) {
      lines.refuse(
          line,
          fmt::format(
              "the row has {} of {} cells, and ends before column \"{}\"; complete or remove it",
              cells.size(), width, heading_.names[cells.size()]));
    }
    if (cells.size() > width &&
        !std::ranges::all_of(cells.subspan(width), &std::string_view::empty)) {
      lines.refuse(
          line,
          fmt::format("the row has {} cells, but the first row has {}; quote cells that hold the "
                      "delimiter, or set data.delimiter",
                      cells.size(), width));
    }
    if (source_.header.value_or(true) && std::ranges::equal(cells, heading_.names)) {
      lines.refuse(line, "the header appears again; remove this line");
    }
  }

  const Source& source_;
  const Heading& heading_;
  Records records_;
  std::vector<HeldRow> held_;  ///< The footer, unless a row of data follows.
  std::size_t row_count_ = 0;
  std::size_t kept_count_ = 0;
  std::size_t unlabelled_count_ = 0;
  std::size_t first_unlabelled_ = 0;  ///< A line.
};

/// Marks the columns that proved to be text after they had numbers. False if there are none.
bool mark_text_columns(const Body& body, Heading& heading, const std::string& file) {
  bool any = false;
  for (std::size_t k = 0; k < body.columns.size(); ++k) {
    if (body.columns[k].needs_reading_as_text()) {
      heading.readings[k] = Reading::text;
      any = true;
      log::warning(fmt::format(
          "{}: column \"{}\" has more words than numbers, so all its cells count as text", file,
          heading.names[k]));
    }
  }
  return any;
}

}  // namespace

Table read_delimited(const Source& source) {
  const Dialect dialect = detect_dialect(source);
  Heading heading = read_heading(source, dialect);
  std::size_t end = no_line;
  std::optional<Body> reading(std::in_place, source, dialect, heading, end);
  if (source.skips_footer && ends_with_sums(reading->columns)) {
    end = reading->last_line;
    reading.emplace(source, dialect, heading, end);
  }
  if (mark_text_columns(*reading, heading, source.file)) {
    reading.emplace(source, dialect, heading, end);
  }

  Body& body = *reading;
  Table table = body.report();
  for (std::size_t k = 0; k < body.columns.size(); ++k) {
    Column column = std::move(body.columns[k]).finish(source.file);
    // A spreadsheet's margin, or a delimiter at the end of each line.
    if (heading.is_unnamed[k] && column.missing_count == table.total_rows()) {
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

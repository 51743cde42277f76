#include <fmt/format.h>

#include <cmath>
#include <limits>
#include <utility>

#include "host/data/readers/dialect.hpp"
#include "host/data/readers/footer.hpp"
#include "host/data/readers/other_tables.hpp"
#include "host/data/readers/read_table.hpp"
#include "host/data/readers/records.hpp"
#include "host/data/readers/table_builder.hpp"
#include "host/text/log.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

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

/// The first row of the table, which names the columns or else is data.
struct FirstRow {
  Heading heading;
  std::vector<std::string> cells{};
  std::size_t fewest_cells = 0;  ///< A row may leave out the empty cells that end the first row.
};

std::string advice_of(const Dialect& dialect) {
  const std::size_t line = dialect.second_header_line;
  return line == 0 ? ""
                   : fmt::format(
                         "\nLine {} looks like a second header: if it has the column names, set "
                         "data.skip_lines to {}, and else remove it",
                         line, line - 1);
}

FirstRow read_first_row(const Source& source, const Dialect& dialect) {
  Records records(source, dialect.delimiter, dialect.first_line);
  if (!records.advance()) {
    throw InputError(fmt::format("{}: the file is empty; check data.file{}", source.file,
                                 source.skip_lines ? " and data.skip_lines" : ""));
  }
  try {
    if (!source.header) {
      refuse_data_as_header(records, dialect.decimal);
    }
    const Cells cells = records.cells();
    const std::vector<std::string_view> no_names(cells.size());
    FirstRow first{Heading(source.header.value_or(true) ? cells : no_names, source)};
    for (std::size_t k = 0; k < cells.size(); ++k) {
      first.cells.emplace_back(cells[k]);
      first.fewest_cells = cells[k].empty() ? first.fewest_cells : k + 1;
    }
    return first;
  } catch (const InputError& fault) {
    records.lines().warn_of_guess();  // A name may be there, in another code page.
    throw InputError(fault.what() + advice_of(dialect));
  }
}

/// The rows below the heading.
class Body {
 public:
  /// Reads the rows that begin above the line `end`.
  Body(const Source& source, const Dialect& dialect, const FirstRow& first, std::size_t end)
      : source_(source),
        first_(first),
        records_(source, dialect.delimiter, dialect.first_line),
        rows_(source, first.heading, dialect.decimal),
        end_(end) {
    if (source.header.value_or(true)) {
      records_.advance();
    }
    while (records_.advance_unsplit() && records_.line() < end) {
      if (const std::optional<PlainLine> row = ordinary_row()) {
        rows_.add(*row, records_.line());
        continue;
      }
      records_.split();
      if (!records_.is_empty() && passes_into_next_file()) {
        continue;
      }
      if (!records_.is_empty()) {
        take(records_.cells(), records_.line());
      } else if (source.keeps_empty_rows) {
        take_empty();
      }
    }
    rows_.close();
  }

  [[nodiscard]] const TableBuilder& rows() const { return rows_; }

  /// Says what was left out or guessed.
  [[nodiscard]] Table finish() && {
    const std::size_t last_line = rows_.last_line();
    Table table = std::move(rows_).finish();
    const auto note = std::ranges::find_if(held_, [](auto& row) { return !row.cells.empty(); });
    if (const std::size_t line = note == held_.end() ? end_ : note->line; line != no_line) {
      log::warning(
          fmt::format("{}: the text from line {} on is taken for totals or notes and skipped; if "
                      "it is data, set data.footer to false",
                      source_.file_of(line), Source::within_file(line)));
    } else if (!held_.empty()) {
      log::warning(fmt::format("{}: the empty rows at its end, from line {} on, get no score",
                               source_.file, held_.front().line));
    }
    if (first_blank_ < last_line) {
      warn_of_blank_line(source_.file, first_blank_);
    }
    table.is_encoding_guessed = records_.lines().warn_of_guess();
    return table;
  }

 private:
  struct HeldRow {
    std::vector<std::string> cells;  ///< None in an empty row.
    std::size_t line;
  };

  /// The record, if its ends show that none of the rules below applies to it. Its cells can then be
  /// left to the thread and the rank that parse it.
  [[nodiscard]] std::optional<PlainLine> ordinary_row() const {
    const std::optional<PlainLine> row = records_.plain_line(rows_.width());
    if (!row || !held_.empty() || records_.line() >> Source::line_bits != file_) {
      return std::nullopt;
    }
    const std::string_view first = cell_of(*row, 0, rows_.width());
    const std::string_view last = cell_of(*row, rows_.width() - 1, rows_.width());
    const bool may_be_header = source_.header.value_or(true) && first == first_.heading.names[0];
    return !last.empty() && !may_be_header && surely_begins_data(first) ? row : std::nullopt;
  }

  /// Whether the record is the header of another file.
  bool passes_into_next_file() {
    const std::size_t file = records_.line() >> Source::line_bits;
    if (std::exchange(file_, file) == file) {
      return false;
    }
    if (!held_.empty()) {
      records_.lines().refuse(held_.front().line,
                              "this looks like totals or notes, which only the last file may end "
                              "with; remove them, or set data.footer to false if they are data");
    }
    const bool has_header = source_.header.value_or(true);
    if (has_header && !std::ranges::equal(records_.cells(), first_.cells)) {
      records_.refuse(fmt::format(
          "this is not the header of {}; begin every file with the same one", source_.file));
    }
    return has_header;
  }

  /// A blank line is a row only where a row has no delimiter to show.
  void take_empty() {
    if (records_.cells().size() > 1 || first_.heading.names.size() == 1) {
      held_.push_back({{}, records_.line()});
    } else {
      first_blank_ = std::min(first_blank_, records_.line());
    }
  }

  bool may_be_footer(Cells cells) {
    if (!source_.skips_footer || rows_.row_count() == 0 || !reads_as_footer(cells, rows_)) {
      return false;
    }
    const std::string_view word = *std::ranges::find_if_not(cells, &std::string_view::empty);
    return !MissingValues(source_.missing_values, Decimal::unknown).has_cell(word) &&
           !(source_.is_known_level && source_.is_known_level(word));
  }

  void take(Cells cells, std::size_t line) {
    if (may_be_footer(cells)) {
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
    if (!cells.empty()) {
      check_shape(cells, line);
    }
    rows_.add(cells, line);
  }

  void check_shape(Cells cells, std::size_t line) const {
    const TextLines& lines = records_.lines();
    const std::vector<std::string>& names = first_.heading.names;
    const std::size_t width = names.size();
    if (cells.size() < first_.fewest_cells) {
      lines.refuse(
          line,
          fmt::format(
              "the row has {} of {} cells, and ends before column \"{}\"; complete or remove it",
              cells.size(), width, names[cells.size()]));
    }
    if (cells.size() > width &&
        !std::ranges::all_of(cells.subspan(width), &std::string_view::empty)) {
      lines.refuse(
          line, fmt::format(
                    "the row has {} cells, but the first row has {}; quote cells that hold the "
                    "delimiter, or set data.delimiter{}",
                    cells.size(), width,
                    rows_.row_count() == 0 ? "; if the table begins here, set data.skip_lines to " +
                                                 std::to_string(line - 1)
                                           : ""));
    }
    if (source_.header.value_or(true) && std::ranges::equal(cells, names)) {
      lines.refuse(line, "the header appears again; remove this line");
    }
  }

  const Source& source_;
  const FirstRow& first_;
  Records records_;
  TableBuilder rows_;
  std::size_t end_;
  std::size_t file_ = 0;       ///< The position of the last record's file.
  std::vector<HeldRow> held_;  ///< The footer and empty rows, unless a row of data follows.
  std::size_t first_blank_ = no_line;
};

/// Marks the columns that proved to be text after they had numbers. False if there are none.
bool mark_text_columns(std::span<const ColumnBuilder> columns, Heading& heading,
                       const std::string& file) {
  bool any = false;
  for (std::size_t k = 0; k < columns.size(); ++k) {
    if (columns[k].needs_reading_as_text()) {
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
  Source first_file = source;
  first_file.more_files.clear();
  const Dialect dialect = detect_dialect(first_file);
  FirstRow first = read_first_row(first_file, dialect);
  std::size_t end = no_line;
  std::optional<Body> body;
  try {
    body.emplace(source, dialect, first, end);
  } catch (const InputError& fault) {
    throw InputError(fault.what() + advice_on_other_tables(source, dialect));
  }
  if (source.skips_footer && ends_with_sums(body->rows().columns())) {
    end = body->rows().last_line();
    body.emplace(source, dialect, first, end);
  }
  if (mark_text_columns(body->rows().columns(), first.heading, source.file)) {
    body.emplace(source, dialect, first, end);
  }

  Table table = std::move(*body).finish();
  table.advice = advice_of(dialect);
  if (dialect.second_header_line > 0 && std::ranges::count(first.cells, first.cells.back()) > 1) {
    table.advice +=
        ". If the columns have two levels, such as Close and Volume above tickers, keep one field";
  }
  table.advice += advice_on_other_tables(table, source, dialect);
  std::vector<Column> columns = std::exchange(table.named, {});
  for (std::size_t k = 0; k < columns.size(); ++k) {
    // A spreadsheet's margin, or a delimiter at the end of each line.
    if (first.cells[k].empty() && columns[k].missing_count == table.total_rows()) {
      continue;
    }
    if (first.cells[k].empty() && source.header.value_or(true)) {
      log::warning(
          fmt::format("{}: column \"{}\" has no name in the header; if it numbers the rows, list "
                      "it in data.drop",
                      source.file, columns[k].name));
    }
    table.named.push_back(std::move(columns[k]));
  }
  return table;
}

}  // namespace pmqs::host

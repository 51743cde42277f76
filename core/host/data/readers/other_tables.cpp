#include "host/data/readers/other_tables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>

#include "host/data/readers/records.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

/// What a row is by its own cells.
enum class RowKind : char { blank, title, words, numbers };

RowKind kind_of_row(Cells cells) {
  if (std::ranges::any_of(cells, resembles_number)) {
    return RowKind::numbers;
  }
  const auto filled = std::ssize(cells) - std::ranges::count(cells, std::string_view());
  return filled == 0 ? RowKind::blank : filled == 1 ? RowKind::title : RowKind::words;
}

/// The first line of the second table, or 0. Tables are parted by the header itself, or by two of
/// a blank line, a title and a row of words.
std::size_t start_of_second_table(Records& records) {
  records.advance();
  const std::vector<std::string> header(records.cells().begin(), records.cells().end());
  const bool has_names = kind_of_row(records.cells()) == RowKind::words;
  std::size_t last_row = 0;  // of numbers
  std::size_t start = 0;     // of the text below it
  std::size_t rows_of_words = 0;
  unsigned signs = 0;
  while (records.advance_unsplit()) {
    records.split();
    const RowKind kind = kind_of_row(records.cells());
    const bool in_same_file = (last_row ^ records.line()) >> Source::line_bits == 0;
    if (last_row > 0 && in_same_file) {
      start = start == 0 && kind != RowKind::blank ? records.line() : start;
      const bool is_body = kind == RowKind::numbers || rows_of_words >= 2;
      if ((is_body && kind >= RowKind::words && std::popcount(signs) >= 2) ||
          (has_names && std::ranges::equal(records.cells(), header))) {
        return start;
      }
    }
    signs |= 1U << static_cast<unsigned>(kind);
    rows_of_words += kind == RowKind::words ? 1 : 0;
    if (kind == RowKind::numbers) {
      last_row = records.line();
      start = rows_of_words = signs = 0;
    }
  }
  return 0;
}

}  // namespace

std::string advice_on_other_tables(const Source& source, const Dialect& dialect) {
  try {
    Records records(source, dialect.delimiter, dialect.first_line);
    if (const std::size_t line = start_of_second_table(records); line > 0) {
      return fmt::format(
          "\nIt looks as if another table begins in {}: give each table a file of its own",
          source.place_of(line));
    }
  } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): the first fault is the one to tell
  }
  return "";
}

std::string advice_on_other_tables(const Table& table, const Source& source,
                                   const Dialect& dialect) {
  const auto has_fault = [](const Column& column) { return !column.fault.empty(); };
  const bool may_have_title =
      table.named.size() > 2 && std::ranges::count(table.named, 0U, &Column::missing_count) <= 1;
  return may_have_title || std::ranges::any_of(table.named, has_fault)
             ? advice_on_other_tables(source, dialect)
             : "";
}

}  // namespace pmqs::host

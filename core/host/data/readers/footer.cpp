#include "host/data/readers/footer.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace pmqs::host {
namespace {

/// `cells` begin with the first that is not empty.
bool reads_as_total(std::span<const std::string_view> cells) {
  static constexpr auto totals = std::to_array<std::string_view>(
      {"total", "totals", "grand total", "subtotal", "sum", "summe", "gesamt", "gesamtergebnis",
       "total général", "total general", "totale", "totaal", "итого", "合计", "合計"});
  const std::string_view cell = cells[0];
  const std::string word =
      lower_case(trimmed(cell.substr(0, cell.size() - (cell.ends_with(':') ? 1 : 0))));
  // These are also ratings, so they count only in a row without other words.
  if (word == "average" || word == "mean") {
    return std::ranges::all_of(cells.subspan(1), [](std::string_view other) {
      return other.empty() || resembles_number(other);
    });
  }
  return std::ranges::count(totals, word) > 0;
}

bool ends_with_sum(const RunningSum& column) {
  constexpr std::size_t fewest_terms = 5;
  constexpr double rounding = 1e-4;
  const double size = std::abs(column.last);
  return column.terms >= fewest_terms && column.largest < size &&
         std::abs(column.sum - column.last) <= rounding * size;
}

}  // namespace

bool reads_as_footer(std::span<const std::string_view> cells,
                     std::span<const ColumnBuilder> columns) {
  const std::size_t first =
      std::ranges::find_if_not(cells, &std::string_view::empty) - cells.begin();
  const std::string_view cell = cells[first];
  if (first >= columns.size() || (is_digit(cell.front()) && is_digit(cell.back())) ||
      columns[first].has_had(cell)) {
    return false;
  }
  const bool is_short = cells.size() < columns.size();
  const bool is_alone = first == 0 && (is_short || columns.size() > 2) &&
                        std::ranges::all_of(cells.subspan(1), &std::string_view::empty);
  const bool is_remark = cells.size() != columns.size() &&
                         (cell.starts_with('#') || cell.find(": ") != std::string_view::npos);
  if (is_alone || is_remark) {
    // Below text, a single word is more likely what is left of a row.
    const bool may_be_level = !columns[0].has_numbers() &&
                              cell.find_first_of(" #`*") == std::string_view::npos &&
                              !reads_as_total(cells.subspan(first));
    return !may_be_level && !resembles_number(cell) && !is_missing(cell);
  }
  return !is_digit(cell.back()) && reads_as_total(cells.subspan(first));
}

bool ends_with_sums(std::span<const ColumnBuilder> columns) {
  std::size_t filled = 0;
  std::size_t sums = 0;
  for (const ColumnBuilder& column : columns) {
    if (!std::isnan(column.running_sum().last)) {
      ++filled;
      sums += ends_with_sum(column.running_sum()) ? 1 : 0;
    }
  }
  return sums >= 2 && 2 * sums >= filled;
}

}  // namespace pmqs::host

// Tells returns from what else a table of assets tends to hold.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <locale>
#include <sstream>
#include <string>
#include <vector>

#include "fields.hpp"
#include "pmqs/export.hpp"

namespace pmqs::portfolio {

/// With enough digits for a date such as 20240131.
inline std::string shown(double number) {
  std::ostringstream text;
  text.imbue(std::locale::classic());
  text.precision(std::abs(number) < 1000 ? 4 : 13);
  text << number;
  return text.str();
}

/// A summary of one column's numbers, in the order of the rows.
struct Column {
  std::string name;
  double rows = 0;
  double least = infinity;
  double most = -infinity;
  Index row_of_least = 0;
  Index row_of_most = 0;
  double least_but_nines = 0;  ///< the worst loss that cannot be a code
  double moves = 0;            ///< the rows that are not 0
  double roots = 0;            ///< of the values' sizes
  double mean = 0;
  double squared_deviations = 0;
  double squared_steps = 0;
  double negatives = 0;
  double rises = 0;
  double falls = 0;
  double last = 0;
  bool is_whole = true;
  bool ends_in_year = true;  ///< as 31012024 does

  void add(double value) {
    const double step = rows > 0 ? value - last : 0;
    const double deviation = value - mean;
    row_of_least = value < least ? static_cast<Index>(rows) : row_of_least;
    row_of_most = value > most ? static_cast<Index>(rows) : row_of_most;
    least_but_nines = value < least_but_nines && !is_all_nines(value) ? value : least_but_nines;
    moves += value != 0 ? 1 : 0;
    roots += std::sqrt(std::abs(value));
    mean += deviation / ++rows;
    squared_deviations += deviation * (value - mean);
    squared_steps += step * step;
    least = std::min(least, value);
    most = std::max(most, value);
    negatives += value < 0 ? 1 : 0;
    rises += step > 0 ? 1 : 0;
    falls += step < 0 ? 1 : 0;
    is_whole = is_whole && value == std::floor(value);
    ends_in_year = ends_in_year && value > 1e6 && is_year(std::fmod(value, 1e4));
    last = value;
  }

  static bool is_year(double value) { return value >= 1800 && value <= 2100; }

  /// Whether a loss has three to five digits that are all 9, to the precision of a float.
  static bool is_all_nines(double value) {
    const double short_of_one = 1 + value / std::pow(10, std::ceil(std::log10(-value)));
    return std::ranges::any_of(std::array{1e-3, 1e-4, 1e-5},
                               [&](double gap) { return std::abs(short_of_one - gap) < 1e-7; });
  }

  /// A mean size that a few huge values hardly move.
  [[nodiscard]] double typical_size() const { return std::pow(roots / moves, 2); }

  [[nodiscard]] double deviation() const { return std::sqrt(squared_deviations / rows); }

  /// Von Neumann's ratio is about 2 for independent rows, and 6/rows for a random walk.
  [[nodiscard]] bool wanders() const { return squared_steps < 0.5 * squared_deviations; }

  /// A price may dip below 0, as oil's did, but it wanders and does so seldom.
  [[nodiscard]] bool has_losses() const {
    return negatives > 0 && (!wanders() || negatives >= 0.05 * rows);
  }

  [[noreturn]] void refuse(const std::string& complaint) const {
    throw InputError("column \"" + name + "\" " + complaint);
  }
  [[nodiscard]] std::string range() const {
    return least == most ? "is always " + shown(least)
                         : "runs from " + shown(least) + " to " + shown(most);
  }
};

/// Fewer rows show a pattern by chance.
inline constexpr double fewest_telling_rows = 12;

/// `copy_row(k, row)` gives each row.
template <class CopyRow>
std::vector<Column> summarise_columns(const std::vector<std::string>& names, Index rows,
                                      const CopyRow& copy_row) {
  std::vector<Column> columns;
  columns.reserve(names.size());
  for (const std::string& name : names) {
    columns.push_back({.name = name});
  }
  Vector row(std::ssize(columns));
  for (Index k = 0; k < rows; ++k) {
    copy_row(k, row);
    for (Index j = 0; j < row.size(); ++j) {
      columns[j].add(row[j]);
    }
  }
  return columns;
}

/// A column without losses is cash if it earns little beside the other assets' risk. One that earns
/// more would get all the money.
inline void refuse_levels(const std::vector<Column>& columns, double limit) {
  // In a short table a good asset may never lose by luck, so only what no asset earns is refused.
  const bool is_long = columns[0].rows >= 30;
  const double plausible_gain = is_long ? 0.05 : 0.5;
  double ceiling = -2 * limit;  // a limit below 0 asks for a sure gain
  bool any_losses = false;
  for (const Column& column : columns) {
    ceiling = std::max(ceiling, column.has_losses() ? 2 * column.deviation() : 0);
    any_losses = any_losses || column.has_losses();
  }
  for (const Column& column : columns) {
    const bool is_telling = column.rows >= fewest_telling_rows && column.least < column.most;
    const bool is_too_good = column.mean > std::max(ceiling, plausible_gain);
    const bool is_suspect =
        is_telling && (column.is_whole || (is_long && !any_losses && limit >= 0));
    if (!column.has_losses() && (is_too_good || is_suspect)) {
      column.refuse(
          column.range() +
          ", so it does not hold returns, in which 0.01 is a gain of 1%. If it holds dates, "
          "months, "
          "years or row numbers, list it in data.drop. If the table holds prices, set \"prices\": "
          "true, with the oldest row first. From gross returns such as 1.01, subtract 1");
    }
  }
}

/// For returns that are, or seem to be, fractions.
inline void warn_of_limit_in_percent(double limit, Host& host) {
  if (limit > 1 && limit < infinity) {
    host.log(LogLevel::warning, "\"limit\" is " + shown(limit) +
                                    ", a loss of more than everything; for " + shown(limit) +
                                    "%, give " + shown(limit / 100));
  }
}

/// The problem is the same in any unit, so long as the returns and the limit share it.
inline void check_units(const std::vector<Column>& columns, double limit, Host& host) {
  const Column* calmest = nullptr;  // of those that lose more than everything
  for (const Column& column : columns) {
    if (column.least < -1 && (calmest == nullptr || column.deviation() < calmest->deviation())) {
      calmest = &column;
    }
  }
  if (calmest == nullptr) {
    warn_of_limit_in_percent(limit, host);
  }
  if (calmest == nullptr || std::abs(limit) >= 1 || limit == 0) {
    return;
  }
  // A CVaR is about two deviations, and a hundredth of that in the wrong unit. This lies between.
  constexpr double least_limit_in_deviations = 0.15;
  const std::string finding = "has a return of " + shown(calmest->least) +
                              ", a loss of more than everything unless it is in percent";
  if (std::abs(limit) < least_limit_in_deviations * calmest->deviation()) {
    calmest->refuse(finding + ", while \"limit\" is " + shown(limit) +
                    ". Give all returns and the limit as fractions, with 0.01 for 1%");
  }
  host.log(LogLevel::warning, "column \"" + calmest->name + "\" " + finding +
                                  "; if it is, \"limit\" means " + shown(limit) + "%");
}

/// A target that is a fraction would be met by nearly any weights on returns in percent.
inline void warn_of_target_in_other_unit(const std::vector<Column>& columns, double target,
                                         Host& host) {
  const auto worst = std::ranges::min_element(columns, {}, &Column::least);
  if (worst->least < -1 && target != 0 && std::abs(target) < 1) {
    host.log(LogLevel::warning,
             "column \"" + worst->name + "\" has a return of " + shown(worst->least) +
                 ", a loss of more than everything unless it is in percent; if it is, "
                 "\"target_return\" means " +
                 shown(target) + "%");
  }
}

/// Whether a column among prices counts time, rows or trades.
inline bool is_count(const Column& column) {
  const std::vector<std::string> words = words_of(column.name);
  const std::vector<std::string> usual{"date", "year", "quarter", "month", "week", "day"};
  const bool changes = column.least < column.most;
  const bool is_sorted = changes && (column.rises == 0 || column.falls == 0);
  const bool is_telling = column.rows >= fewest_telling_rows;
  if (std::ranges::count(words, "volume") > 0 && (column.is_whole || !column.wanders())) {
    return true;
  }
  if (!column.is_whole) {
    return is_sorted && is_telling && column.least >= 1800;  // 2024.08, or a serial with its hour
  }
  // A month or a weekday starts again from about 1, and else steps one way.
  const bool is_cyclic =
      is_telling && changes && column.least <= 4 && column.most <= 366 &&
      std::max(column.rises, column.falls) >= 2 * std::min(column.rises, column.falls);
  return (words.size() == 1 && std::ranges::count(usual, words[0]) > 0) || column.ends_in_year ||
         is_cyclic || (is_sorted && (is_telling || column.least <= 1 || column.least >= 1800)) ||
         (!changes && Column::is_year(column.least));
}

/// Throws an InputError that names a column which holds no prices.
inline void check_prices(const std::vector<Column>& columns) {
  for (const Column& column : columns) {
    if (is_count(column)) {
      column.refuse(column.range() +
                    ", like dates, row numbers or other counts; list it in data.drop. If it does "
                    "hold prices, divide them by the first");
    }
    if (column.least <= 0) {
      column.refuse(
          column.range() +
          R"(, but a price must be above 0. If the table holds returns, remove "prices"; )"
          "else remove those rows, or list the column in data.drop");
    }
  }
}

inline void warn_unless_prices_wander(const std::vector<Column>& columns, Host& host) {
  constexpr double rows_of_a_clear_walk = 100;
  for (const Column& column : columns) {
    if (column.rows >= rows_of_a_clear_walk && column.least < column.most && !column.wanders()) {
      host.log(LogLevel::warning,
               "column \"" + column.name +
                   "\" jumps about as prices do not; check that it holds prices, in order of time");
      return;
    }
  }
}

}  // namespace pmqs::portfolio

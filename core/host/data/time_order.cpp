#include "host/data/time_order.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "host/data/data_set.hpp"
#include "host/data/table/spelling.hpp"

namespace pmqs::host {
namespace {

/// The year, then the other numbers from the largest unit to the smallest. Empty if it is no date.
using Moment = std::vector<double>;

constexpr double earliest_year = 1800;
constexpr double latest_year = 2100;

bool is_year(double number) { return number >= earliest_year && number <= latest_year; }

/// The numbers in a text, in their order, and the number of a month that it names in English.
std::pair<Moment, std::optional<double>> numbers_and_month(const std::string& text) {
  static constexpr std::array months{"jan", "feb", "mar", "apr", "may", "jun",
                                     "jul", "aug", "sep", "oct", "nov", "dec"};
  Moment numbers;
  for (std::size_t k = 0; k < text.size(); ++k) {
    if (is_digit(text[k])) {
      numbers.resize(numbers.size() + (k > 0 && is_digit(text[k - 1]) ? 0 : 1));
      numbers.back() = 10 * numbers.back() + (text[k] - '0');
    }
  }
  const std::string lower = lower_case(text);
  const auto* month = std::ranges::find_if(
      months, [&](const char* name) { return lower.find(name) != std::string::npos; });
  return {std::move(numbers),
          month == months.end() ? std::nullopt : std::optional<double>(month - months.begin())};
}

/// Reads 2024-01-31, 31.01.2024, 01/31/24, "Jan 31, 2024" and the like.
Moment moment_of_text(const std::string& text, bool day_first) {
  auto [numbers, month] = numbers_and_month(text);
  auto year = std::ranges::find_if(numbers, is_year);
  if (const std::ptrdiff_t last = month ? 1 : 2; year == numbers.end()) {
    if (std::ssize(numbers) <= last || numbers[last] > 99) {
      return {};
    }
    year = numbers.begin() + last;
    *year += *year < 69 ? 2000 : 1900;  // as POSIX reads two digits
  }
  if (year - numbers.begin() == 2 && day_first) {
    std::swap(numbers[0], numbers[1]);
  }
  std::rotate(numbers.begin(), year, year + 1);
  if (month) {
    numbers.insert(numbers.begin() + 1, *month);
  }
  return numbers;
}

/// Reads years, 202401, 20240131 and serial numbers as they are, and 31012024 by its parts.
Moment moment_of_number(double number, bool day_first) {
  if (!(number >= earliest_year)) {
    return {};
  }
  const double year = std::fmod(number, 1e4);
  if (number < 1e6 || number >= 1e8 || !is_year(year)) {
    return {number};
  }
  const double first = std::floor(number / 1e6);
  const double second = std::fmod(std::floor(number / 1e4), 100);
  return day_first ? Moment{year, second, first} : Moment{year, first, second};
}

/// 1 if the column holds dates that only rise, −1 if they only fall, and else 0.
int direction_of(const Table& table, const Column& column, bool day_first) {
  // In a few rows, numbers that are no dates may be sorted by chance.
  constexpr std::size_t fewest_rows_of_numbers = 8;
  bool undated = !column.is_text() && table.total_rows() < fewest_rows_of_numbers;
  bool rises = false;
  bool falls = false;
  Moment above;
  for (std::size_t row = 0; row < column.values.size() && !undated; ++row) {
    const double value = column.values[row];
    Moment moment = column.is_text()
                        ? moment_of_text(column.levels[static_cast<std::size_t>(value)], day_first)
                        : moment_of_number(value, day_first);
    undated = moment.empty();
    rises = rises || (row > 0 && moment > above);
    falls = falls || (row > 0 && moment < above);
    above = std::move(moment);
  }
  if (table.ranks.any(undated)) {
    return 0;
  }
  const int rising = table.ranks.any(rises) ? 1 : 0;
  return rising - (table.ranks.any(falls) ? 1 : 0);
}

}  // namespace

bool is_newest_first(const DataSet& data) {
  const Table& table = data.table();
  int highest = 0;
  int lowest = 0;
  for (const std::string& name : data.options().drop) {
    const std::size_t position = table.position(name, "data.drop");
    if (position < table.named.size() && table.named[position].fault.empty()) {
      for (const bool day_first : {false, true}) {
        const int direction = direction_of(table, table.named[position], day_first);
        highest = std::max(highest, direction);
        lowest = std::min(lowest, direction);
      }
    }
  }
  return lowest < 0 && highest == 0;
}

}  // namespace pmqs::host

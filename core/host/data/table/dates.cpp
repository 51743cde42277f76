#include "host/data/table/dates.hpp"

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <string>
#include <vector>

#include "host/data/table/spelling.hpp"

namespace pmqs::host {
namespace {

bool is_full_year(double number) { return number >= 1800 && number <= 2100; }

std::vector<double> runs_of_digits(std::string_view text) {
  std::vector<double> numbers;
  for (std::size_t k = 0; k < text.size(); ++k) {
    if (is_digit(text[k])) {
      numbers.resize(numbers.size() + (k > 0 && is_digit(text[k - 1]) ? 0 : 1));
      numbers.back() = 10 * numbers.back() + (text[k] - '0');
    }
  }
  return numbers;
}

constexpr std::array<std::string_view, 12> months{"january",   "february", "march",    "april",
                                                  "may",       "june",     "july",     "august",
                                                  "september", "october",  "november", "december"};

/// From 1, or 0 if the text names none in English.
double month_named_in(std::string_view lower) {
  const auto* month = std::ranges::find_if(months, [&](std::string_view name) {
    return lower.find(name.substr(0, 3)) != std::string_view::npos;
  });
  return month == months.end() ? 0 : static_cast<double>(month - months.begin() + 1);
}

/// More letters than the Q of a quarter or the FY of a year.
bool has_word(std::string_view lower) {
  return std::ranges::count_if(lower, [](char each) { return each >= 'a' && each <= 'z'; }) >= 3;
}

/// Removes a time of day such as "9:30:00.5 pm -04:00", and returns its seconds in UTC.
Moment take_time_of_day(std::string& lower) {
  const std::size_t colon = lower.find(':');
  if (colon == std::string::npos || colon == 0) {
    return 0;
  }
  const std::size_t start = colon - (colon > 1 && is_digit(lower[colon - 2]) ? 2 : 1);
  const std::size_t end = std::min(lower.find_first_not_of("0123456789:.", colon), lower.size());
  const std::string_view clock = std::string_view(lower).substr(start, end - start);
  std::vector<double> parts = runs_of_digits(clock);
  parts.resize(4);
  const std::string rest = lower.substr(end);
  if (const std::string_view half = trimmed(rest).substr(0, 2); half == "am" || half == "pm") {
    parts[0] = std::fmod(parts[0], 12) + (half == "pm" ? 12 : 0);
  }
  const auto decimals = static_cast<double>(clock.size() - clock.rfind('.') - 1);
  Moment seconds = 3600 * parts[0] + 60 * parts[1] + parts[2];
  seconds += parts[3] / std::pow(10, decimals);

  const std::size_t sign = rest.find_first_of("+-");
  if (sign != std::string::npos) {
    std::vector<double> offset = runs_of_digits(std::string_view(rest).substr(sign));
    offset.resize(2);
    const double minutes = offset[0] < 100
                               ? 60 * offset[0] + offset[1]
                               : 60 * std::floor(offset[0] / 100) + std::fmod(offset[0], 100);
    seconds -= (rest[sign] == '+' ? 60 : -60) * minutes;
  }
  lower = lower.substr(0, start) + " " + rest.substr(0, sign);
  return seconds;
}

}  // namespace

double year_in(std::string_view text) {
  const std::vector<double> numbers = runs_of_digits(text);
  const auto year = std::ranges::find_if(numbers, is_full_year);
  return year == numbers.end() ? 0 : *year;
}

std::optional<Moment> read_plain_date(std::string_view text, DateOrder order) {
  std::string day = lower_case(text);
  if (day.find(':') != std::string::npos) {
    take_time_of_day(day);
    day.erase(day.find_last_of("0123456789") + 1);
  }
  const std::vector<double> parts = runs_of_digits(day);
  if (std::ranges::count_if(parts, is_full_year) != 1) {
    return std::nullopt;
  }
  std::string letters = day;
  std::erase_if(letters, [](char each) {
    return is_digit(each) || std::string_view("-/., ").find(each) != std::string_view::npos;
  });
  const auto is_named = [&](std::string_view month) { return month.starts_with(letters); };
  if (letters.empty()
          ? parts.size() == 3
          : parts.size() < 3 && letters.size() >= 3 && std::ranges::any_of(months, is_named)) {
    return DateReader(order).read(text);
  }
  const auto [month, year] = std::ranges::minmax(parts);
  const bool is_month = letters.empty() && parts.size() == 2 && month <= 12 &&
                        day.find_first_of("-/") != std::string::npos;
  return is_month ? DateReader(order).read(100 * year + month) : std::nullopt;
}

std::optional<Moment> DateReader::read(std::string_view text) {
  std::string lower = lower_case(text);
  const Moment time_of_day = take_time_of_day(lower);
  const std::optional<Moment> day = read_day(lower);
  return day && std::isfinite(time_of_day) ? std::optional(*day + time_of_day) : std::nullopt;
}

std::optional<Moment> DateReader::read(double number) {
  if (number != std::floor(number) || number < 1e5 || number >= 1e8) {
    return std::nullopt;
  }
  const auto digits = [&](double unit, double span) {
    return std::fmod(std::floor(number / unit), span);
  };
  if (number < 1e6) {
    return day_at(digits(100, 1e4), digits(1, 100), 1);
  }
  if (!is_full_year(digits(1, 1e4))) {
    return day_at(digits(1e4, 1e4), digits(100, 100), digits(1, 100));
  }
  return order_ == DateOrder::day_first
             ? day_at(digits(1, 1e4), digits(1e4, 100), digits(1e6, 100))
             : day_at(digits(1, 1e4), digits(1e6, 100), digits(1e4, 100));
}

std::optional<Moment> DateReader::read_day(std::string_view text) {
  std::vector<double> parts = runs_of_digits(text);
  if (parts.empty()) {
    return std::nullopt;
  }
  if (parts[0] >= 1e5) {
    return read(parts[0]);
  }
  const double month = parts.size() < 3 ? month_named_in(text) : 0;
  if (parts.size() < 3 && month == 0 && has_word(text)) {
    return std::nullopt;  // a month with a foreign name
  }
  const std::size_t last = std::min<std::size_t>(parts.size(), 3) - 1;
  const bool has_year_first =
      is_full_year(parts[0]) || (order_ == DateOrder::year_first && !is_full_year(parts[last]));
  if (!has_year_first) {
    std::rotate(parts.begin(), parts.begin() + last, parts.begin() + last + 1);
  }
  const bool has_day = last == (month > 0 ? 1 : 2);
  if (has_day && parts[0] < 100) {
    parts[0] += 100 * std::round((last_year_ - parts[0]) / 100);
  }
  if (month > 0 || last == 0) {
    return day_at(parts[0], std::max(month, 1.0), has_day ? parts[1] : 1);
  }
  if (has_day) {
    const bool is_swapped = !has_year_first && order_ == DateOrder::day_first;
    return day_at(parts[0], parts[is_swapped ? 2 : 1], parts[is_swapped ? 1 : 2]);
  }
  // A quarter, month or week. In a longer text it is the day of a month in another script.
  const std::optional<Moment> year = day_at(parts[0], 1, 1);
  return year && parts[1] <= 366 && (has_year_first || text.size() <= sizeof "Q1 2024")
             ? std::optional(*year + (parts[1] - 1) * seconds_of_a_day)
             : std::nullopt;
}

std::optional<Moment> DateReader::day_at(double year, double month, double day) {
  if (!is_full_year(year) || month < 1 || month > 12 || day < 1 || day > 31) {
    return std::nullopt;
  }
  last_year_ = year;
  const std::chrono::sys_days date =
      std::chrono::year(static_cast<int>(year)) / static_cast<int>(month) / static_cast<int>(day);
  return date.time_since_epoch().count() * seconds_of_a_day;
}

}  // namespace pmqs::host

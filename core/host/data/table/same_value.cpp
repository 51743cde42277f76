#include "host/data/table/same_value.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>

#include "host/data/table/spelling.hpp"

namespace pmqs::host {
namespace {

/// The digits of a whole number that is written as a float: "2.0", "2,00" or "2.0e+00".
std::optional<std::string> whole_digits(std::string_view cell) {
  constexpr double exact_below = 0x1p53;
  const std::string_view size = cell.substr(cell.starts_with('-') ? 1 : 0);
  const bool has_comma = size.ends_with(",0") || size.ends_with(",00");
  const bool is_float = has_comma || size.find_first_of(".+") != std::string_view::npos;
  if (!is_float || size.size() < 3 || !is_digit(size[0]) || (size[0] == '0' && is_digit(size[1]))) {
    return std::nullopt;
  }
  const std::optional<double> number = take_number(cell, has_comma ? ',' : '.');
  if (!number || !cell.empty() || std::abs(*number) >= exact_below ||
      *number != std::floor(*number)) {
    return std::nullopt;
  }
  return std::to_string(static_cast<std::int64_t>(*number));
}

/// Removes `mark` and then `digits` digits from the start of `text`, if it has them.
bool take_field(std::string_view& text, std::string_view mark, std::size_t digits, int& value) {
  if (!text.starts_with(mark) || text.size() < mark.size() + digits ||
      !std::ranges::all_of(text.substr(mark.size(), digits), is_digit)) {
    return false;
  }
  value = 0;
  for (const char digit : text.substr(mark.size(), digits)) {
    value = 10 * value + (digit - '0');
  }
  text.remove_prefix(mark.size() + digits);
  return true;
}

struct Clock {
  int minutes = 0;  ///< since midnight
  int seconds = 0;
  std::string_view fraction;  ///< with its point, and without zeros at its end

  [[nodiscard]] bool is_zero() const { return minutes == 0 && seconds == 0 && fraction.empty(); }
  [[nodiscard]] std::string text() const {
    return fmt::format("{:02}:{:02}:{:02}{}", minutes / 60, minutes % 60, seconds, fraction);
  }
};

/// Takes "12:30", "12:30:05" or "12:30:05.250".
std::optional<Clock> take_clock(std::string_view& text) {
  Clock clock;
  int hours = 0;
  if (!take_field(text, "", 2, hours) || !take_field(text, ":", 2, clock.minutes) || hours > 23 ||
      clock.minutes > 59) {
    return std::nullopt;
  }
  clock.minutes += 60 * hours;
  if (take_field(text, ":", 2, clock.seconds) && text.starts_with('.')) {
    const std::string_view fraction = text.substr(0, text.find_first_not_of("0123456789", 1));
    text.remove_prefix(fraction.size());
    clock.fraction = fraction.substr(0, fraction.find_last_not_of(".0") + 1);
  }
  return clock;
}

/// The minutes ahead of UTC, of "Z", "+01", "+0100" or "+01:00".
std::optional<int> parse_offset(std::string_view text) {
  if (text == "Z" || text == " UTC") {
    return 0;
  }
  const bool is_behind = text.starts_with('-');
  int hours = 0;
  int minutes = 0;
  if (!take_field(text, is_behind ? "-" : "+", 2, hours)) {
    return std::nullopt;
  }
  take_field(text, text.starts_with(':') ? ":" : "", 2, minutes);
  return text.empty() ? std::optional((is_behind ? -1 : 1) * (60 * hours + minutes)) : std::nullopt;
}

/// Of a date with a time, as ISO 8601 has it.
std::optional<std::string> usual_timestamp(std::string_view text) {
  namespace chrono = std::chrono;
  int year = 0;
  int month = 0;
  int day = 0;
  if (!take_field(text, "", 4, year) || !take_field(text, "-", 2, month) ||
      !take_field(text, "-", 2, day) || !(text.starts_with(' ') || text.starts_with('T'))) {
    return std::nullopt;
  }
  text.remove_prefix(1);
  chrono::year_month_day date = chrono::year(year) / month / day;
  std::optional<Clock> clock = take_clock(text);
  const std::optional<int> offset = parse_offset(text);
  if (!date.ok() || !clock || (!offset && !text.empty())) {
    return std::nullopt;
  }
  const auto moment = chrono::sys_days(date) + chrono::minutes(clock->minutes - offset.value_or(0));
  const chrono::sys_days midnight = chrono::floor<chrono::days>(moment);
  date = midnight;
  clock->minutes = static_cast<int>((moment - midnight).count());
  return fmt::format("{:04}-{:02}-{:02}{}{}", static_cast<int>(date.year()),
                     static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()),
                     clock->is_zero() && !offset ? "" : " " + clock->text(), offset ? "Z" : "");
}

/// Of a time of day with its seconds, or of a duration such as "2 days 00:00:00".
std::optional<std::string> usual_time(std::string_view text) {
  constexpr std::string_view unit = " days ";
  std::string days;
  if (const std::size_t at = text.find(unit); at != std::string_view::npos) {
    days = text.substr(0, at + unit.size());
    text.remove_prefix(days.size());
    text.remove_prefix(text.starts_with('+') ? 1 : 0);
  }
  const bool has_seconds = std::ranges::count(text, ':') == 2;
  const std::optional<Clock> clock = take_clock(text);
  if (!has_seconds || !clock || !text.empty()) {
    return std::nullopt;
  }
  return !days.empty() && clock->is_zero() ? std::string(trimmed(days)) : days + clock->text();
}

}  // namespace

std::optional<double> parse_truth(std::string_view cell) {
  if (cell.size() != 4 && cell.size() != 5) {
    return std::nullopt;
  }
  const std::string word = lower_case(cell);
  return word == "true" || word == "false" ? std::optional(word == "true" ? 1.0 : 0.0)
                                           : std::nullopt;
}

std::optional<double> parse_value(std::string_view cell) {
  const std::optional<double> truth = parse_truth(cell);
  return truth ? truth : parse_number(cell, Decimal::unknown);
}

std::string usual_spelling(std::string_view cell) {
  if (const std::optional<double> truth = parse_truth(cell)) {
    return *truth > 0 ? "1" : "0";
  }
  for (const auto respell : {whole_digits, usual_timestamp, usual_time}) {
    if (std::optional<std::string> usual = respell(cell)) {
      return std::move(*usual);
    }
  }
  return std::string(cell);
}

std::string level_key(std::string_view cell) { return lower_case(usual_spelling(cell)); }

}  // namespace pmqs::host

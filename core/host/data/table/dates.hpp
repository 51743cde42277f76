#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace pmqs::host {

/// Which part comes first where the spelling does not show it, as in 01/02/03.
enum class DateOrder : std::uint8_t { month_first, day_first, year_first };

/// Seconds since 1970, with room for nanoseconds.
using Moment = long double;
inline constexpr Moment seconds_of_a_day = 86400;

/// Reads what can hardly be anything but a date: 2024-01-31, 31.01.2024, 2024-01, "Jan 31, 2024" or
/// Jan-2024, with any time of day. DateReader takes many more.
std::optional<Moment> read_plain_date(std::string_view text, DateOrder order);

/// The first number from 1800 to 2100 in a text, or 0.
double year_in(std::string_view text);

/// Reads the cells of one column, from the top. A year of two digits gets the century that brings
/// it nearest to the cell above.
class DateReader {
 public:
  explicit DateReader(DateOrder order) : order_(order) {}

  /// Reads 2024-01-31, 31.01.24, "Jan 31, 2024", 2024Q1 and the like, and any time of day.
  std::optional<Moment> read(std::string_view text);
  /// Reads 20240131, 202401 and 31012024.
  std::optional<Moment> read(double number);

 private:
  std::optional<Moment> read_day(std::string_view text);
  std::optional<Moment> day_at(double year, double month, double day);

  DateOrder order_;
  double last_year_ = 2000;
};

}  // namespace pmqs::host

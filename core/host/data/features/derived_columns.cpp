#include "host/data/features/derived_columns.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>

#include "host/data/readers/text_lines.hpp"
#include "host/data/table/spelling.hpp"
#include "host/limits.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

/// By level, with NaN for the missing one. It ends before the first level that is no date.
std::vector<double> days_of_levels(const Column& column, DateOrder order) {
  std::vector<double> days;
  for (const std::string& level : column.levels) {
    const std::optional<Moment> moment = read_plain_date(level, order);
    if (!moment && level != missing_level) {
      break;
    }
    days.push_back(moment ? static_cast<double>(*moment / seconds_of_a_day) : std::nan(""));
  }
  return days;
}

/// With the name and the gaps of `column`, and a function of each of its values.
template <class Convert>
Column converted(const Column& column, const Convert& convert) {
  Column found;
  found.name = column.name;
  found.missing_count = column.missing_count;
  found.first_missing = column.first_missing;
  found.values.reserve(column.values.size());
  for (std::size_t row = 0; row < column.values.size(); ++row) {
    found.values.push_back(convert(column.values[row]));
  }
  return found;
}

}  // namespace

// Where both orders fit, as for the first day of each month, the part that varies is the month.
std::optional<DateOrder> date_order_of(const Column& column) {
  std::optional<DateOrder> best;
  std::size_t most_months = 0;
  std::array orders{DateOrder::month_first, DateOrder::day_first};
  if (column.is_text() && std::ranges::count(column.levels.front(), '.') == 2) {
    std::ranges::reverse(orders);
  }
  for (const DateOrder order : orders) {
    const std::vector<double> days = days_of_levels(column, order);
    std::set<double> months;
    for (const double day : days) {
      if (!std::isnan(day)) {
        months.insert(std::floor(day / 28));
      }
    }
    // Days that are all 12 or less by chance are as spread in either order.
    if (days.size() == column.levels.size() && months.size() > 2 * most_months) {
      most_months = months.size();
      best = order;
    }
  }
  return best;
}

Column as_days(const Column& column, DateOrder order, const std::string& file) {
  const std::vector<double> days = days_of_levels(column, order);
  if (days.size() < column.levels.size()) {
    throw InputError(fmt::format(
        R"({}: column "{}" held dates in training, but has "{}"; write it as 2024-01-31, or leave it empty)",
        file, column.name, excerpt(column.levels[days.size()])));
  }
  return converted(column, [&](double level) { return days[static_cast<std::size_t>(level)]; });
}

std::string code_of(double number, std::size_t digits) {
  return fmt::format("{:0>{}}", fmt::format("{:.17g}", number), digits);
}

bool holds_codes(const Column& column, const Ranks& ranks) {
  constexpr double exact = 0x1p53;
  if (column.padded_digits == 0 || column.padded_digits > most_code_digits) {
    return false;
  }
  bool has_other = false;
  column.values.for_each_stored([&](std::size_t, double value) {
    has_other = has_other || value < 0 || value > exact || value > std::floor(value);
  });
  return !ranks.any(has_other);
}

Column as_codes(const Column& column, const Ranks& ranks) {
  const auto key_of = [](double value) { return std::isnan(value) ? HUGE_VAL : value; };
  std::map<double, std::string> spellings;
  for (std::size_t row = 0; row < column.values.size(); ++row) {
    const double value = key_of(column.values[row]);
    if (const auto [entry, is_new] = spellings.try_emplace(value, missing_level);
        is_new && std::isfinite(value)) {
      entry->second = code_of(value, column.padded_digits);
    }
  }
  std::vector<std::string> levels;
  levels.reserve(spellings.size());
  for (const auto& [value, spelling] : spellings) {
    levels.push_back(spelling);
  }
  levels = ranks.unite(levels);
  std::ranges::sort(levels);
  Column codes = converted(column, [&](double value) {
    return static_cast<double>(std::ranges::lower_bound(levels, spellings.at(key_of(value))) -
                               levels.begin());
  });
  codes.levels = std::move(levels);
  return codes;
}

Column gaps_of(const Column& column) {
  Column gaps = converted(column, [](double value) { return std::isnan(value) ? 1.0 : 0.0; });
  gaps.name += "=" + std::string(missing_level);
  gaps.missing_count = 0;
  return gaps;
}

}  // namespace pmqs::host

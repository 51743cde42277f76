#include "host/data/time_order.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <tuple>

#include "host/data/data_set.hpp"
#include "host/data/table/dates.hpp"
#include "host/data/table/spelling.hpp"
#include "host/ranks/deal.hpp"

namespace pmqs::host {
namespace {

using Moments = std::vector<std::optional<Moment>>;

/// One way to read a column as times.
struct Timeline {
  Moments of_row;
  bool is_sure;  ///< Else they are numbers that only their order shows to be times.
  std::vector<Moment> distinct;
  std::size_t rises = 0;
  std::size_t falls = 0;

  Timeline(Moments moments, bool sure) : of_row(std::move(moments)), is_sure(sure) {
    for (const std::optional<Moment>& moment : of_row) {
      if (moment) {
        rises += !distinct.empty() && *moment > distinct.back() ? 1 : 0;
        falls += !distinct.empty() && *moment < distinct.back() ? 1 : 0;
        distinct.push_back(*moment);
      }
    }
    std::ranges::sort(distinct);
    distinct.erase(std::ranges::unique(distinct).begin(), distinct.end());
  }

  /// A few cells may be empty or misspelt. In a few rows, numbers may be sorted by chance.
  [[nodiscard]] bool is_plausible() const {
    constexpr std::size_t fewest_sorted_numbers = 8;
    const auto undated = std::ranges::count(of_row, std::optional<Moment>());
    return distinct.size() > 1 && 10 * undated <= std::ssize(of_row) &&
           (is_sure || (std::min(rises, falls) == 0 && of_row.size() >= fewest_sorted_numbers));
  }

  /// Less is more likely.
  [[nodiscard]] auto rank() const {
    return std::tuple(!is_sure, -std::ssize(distinct), std::min(rises, falls), falls);
  }
};

Timeline by_calendar(const Column& column, std::span<const double> values, DateOrder order) {
  DateReader reader(order);
  Moments moments;
  for (const double value : values) {
    moments.push_back(column.is_text() ? reader.read(column.levels[static_cast<std::size_t>(value)])
                                       : reader.read(value));
  }
  return {std::move(moments), true};
}

/// Years, a spreadsheet's days, or seconds since 1970. Volumes look the same, but for their name.
/// Of a text, which may be in any language, only the year counts.
Timeline by_count(const Column& column, std::span<const double> values) {
  const std::string name = lower_case(column.name);
  bool is_sure = name == "year" || name.starts_with("date") || name.ends_with("date") ||
                 name.ends_with("timestamp");
  Moments moments;
  for (const double cell : values) {
    const double value =
        column.is_text() ? year_in(column.levels[static_cast<std::size_t>(cell)]) : cell;
    moments.push_back(value >= 1800 ? std::optional<Moment>(value) : std::nullopt);
    const bool may_be_calendar = value >= 8e4 && value < 1e8;
    is_sure = is_sure && !may_be_calendar;
  }
  return {std::move(moments), is_sure};
}

Dates dates_from(const Timeline& timeline, const Column& column, std::span<const double> values) {
  Dates dates{column.name, {}, timeline.rises == 0};
  dates.groups.names.resize(timeline.distinct.size());
  for (std::size_t row = 0; row < values.size(); ++row) {
    std::uint32_t& group = dates.groups.of_row.emplace_back(Partition::no_group);
    if (const std::optional<Moment>& moment = timeline.of_row[row]) {
      group = std::ranges::lower_bound(timeline.distinct, *moment) - timeline.distinct.begin();
      dates.groups.names[group] = column.is_text()
                                      ? column.levels[static_cast<std::size_t>(values[row])]
                                      : fmt::format("{}", values[row]);
    }
  }
  return dates;
}

}  // namespace

Dates dates_of(const DataSet& data) {
  const Table& table = data.table();
  Dates dates{"", {{}, std::vector(table.total_rows(), Partition::no_group)}};
  std::optional<Timeline> best;
  for (const std::string& name : data.options().drop) {
    const std::size_t position = table.position(name, "data.drop");
    if (position >= table.named.size() || !table.named[position].fault.empty()) {
      continue;
    }
    const Column& column = table.named[position];
    std::vector<double> values(column.values.size());
    for (std::size_t row = 0; row < values.size(); ++row) {
      values[row] = column.values[row];
    }
    values = Deal(table.ranks).collect(std::move(values), table.total_rows());
    const auto consider = [&](Timeline timeline) {
      if (timeline.is_plausible() && (!best || timeline.rank() < best->rank())) {
        dates = dates_from(timeline, column, values);
        best = std::move(timeline);
      }
    };
    for (const DateOrder order :
         {DateOrder::month_first, DateOrder::day_first, DateOrder::year_first}) {
      consider(by_calendar(column, values, order));
    }
    consider(by_count(column, values));
  }
  return dates;
}

}  // namespace pmqs::host

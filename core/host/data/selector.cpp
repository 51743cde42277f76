#include "host/data/selector.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "host/data/table/same_value.hpp"
#include "host/data/table/spelling.hpp"
#include "host/limits.hpp"
#include "host/text/log.hpp"
#include "host/text/suggestion.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

std::set<double> distinct_values(const Table& table, const Column& column) {
  std::set<double> values;
  for (std::size_t row = 0; row < column.values.size(); ++row) {
    if (!std::isnan(column.values[row])) {
      values.insert(column.values[row]);
    }
  }
  const std::vector<double> all = table.ranks.join(std::vector(values.begin(), values.end()));
  return {all.begin(), all.end()};
}

std::string describe_values(const Table& table, const Column& column) {
  if (column.is_text()) {
    return quoted_list(column.levels);
  }
  constexpr std::size_t most_listed = 16;
  const std::set<double> values = distinct_values(table, column);
  if (values.size() > most_listed) {
    return fmt::format("values from {} to {}", *values.begin(), *values.rbegin());
  }
  std::string list;
  for (const double value : values) {
    list += fmt::format("{}{}", list.empty() ? "" : ", ", value);
  }
  return list.empty() ? "no values" : list;
}

/// What `column.values` holds where the file has `text`.
std::optional<double> stored_value(const Column& column, const std::string& text) {
  if (!column.is_text()) {
    return parse_value(text);
  }
  // As with names, the spelling matters only between levels that differ in nothing else.
  const std::string_view wanted = trimmed(text);
  if (const auto level = std::ranges::find(column.levels, with_accents_joined(wanted));
      level != column.levels.end()) {
    return level - column.levels.begin();
  }
  for (const auto key_of : {composed, lower_case, level_key}) {
    const std::string key = key_of(is_missing(wanted) ? missing_level : wanted);
    const auto alike = [&](const std::string& other) { return key_of(other) == key; };
    if (std::ranges::count_if(column.levels, alike) == 1) {
      return std::ranges::find_if(column.levels, alike) - column.levels.begin();
    }
  }
  return std::nullopt;
}

/// A value that no row has may be there after all, in another code page than the one guessed.
void refuse_if_misread(const Table& table, const Column& column, const Selector& selector,
                       const std::string& absent) {
  if (table.is_encoding_guessed &&
      std::ranges::any_of(absent, [](unsigned char byte) { return byte >= 0x80; })) {
    throw InputError(fmt::format(
        R"({}: read as windows-1252, {} has no "{}" in column "{}", which has {}; set data.encoding to the file's code page)",
        selector.origin, table.file, absent, column.name, describe_values(table, column)));
  }
}

struct Selection {
  RowMask mask;
  std::vector<std::string> absent;  ///< Values of `in` that no row has.
};

Selection apply(const Table& table, const Column& column, const Selector& selector) {
  Selection selection{RowMask(column.values.size()), {}};
  const auto mark = [&](auto matches) {
    bool any = false;
    for (std::size_t row = 0; row < selection.mask.size(); ++row) {
      if (matches(column.values[row])) {
        selection.mask[row] = 1;
        any = true;
      }
    }
    return table.ranks.any(any);
  };
  if (selector.at_least) {
    if (column.is_text()) {
      throw InputError(
          fmt::format(R"({}: "at_least" needs numbers, but column "{}" has {}; use "in")",
                      selector.origin, column.name, describe_values(table, column)));
    }
    mark([least = *selector.at_least](double value) { return value >= least; });
  }
  for (const std::string& text : selector.in) {
    const std::optional<double> wanted = stored_value(column, text);
    if (!wanted || !mark([&](double value) { return wanted == value; })) {
      refuse_if_misread(table, column, selector, text);
      selection.absent.push_back(text);
    }
  }
  return selection;
}

void warn_of_absent(const Selection& selection, const Table& table, const Column& column,
                    const Selector& selector) {
  if (!selection.absent.empty()) {
    log::warning(fmt::format("{}: no row has {} in column \"{}\", which has {}", selector.origin,
                             quoted_list(selection.absent, "or"), column.name,
                             describe_values(table, column)));
  }
}

}  // namespace

std::size_t count_rows(const Table& table, const RowMask& mask) {
  return table.ranks.total(static_cast<std::size_t>(std::ranges::count(mask, 1)));
}

RowMask matching_rows(const Table& table, const Column& column, const Selector& selector) {
  Selection selection = apply(table, column, selector);
  warn_of_absent(selection, table, column, selector);
  return std::move(selection.mask);
}

RowMask select_rows(const Table& table, const Selector& selector) {
  const Column column = table.column(selector.column, selector.origin);
  RowMask mask = matching_rows(table, column, selector);
  if (!column.is_text() && column.missing_count > 0) {
    log::warning(fmt::format("{}: the {} rows with no value in column \"{}\" do not match",
                             selector.origin, column.missing_count, column.name));
  }
  return mask;
}

RowGroups group_rows(const Table& table, std::string_view name, std::string_view origin) {
  const Column column = table.column(name, origin);
  const std::set<double> distinct = distinct_values(table, column);
  if (distinct.size() > most_groups) {
    throw InputError(fmt::format(
        R"({}: column "{}" of {} has {} values, but at most {} can be groups; put them in bands first)",
        origin, column.name, table.file, distinct.size(), most_groups));
  }
  const std::vector<double> values(distinct.begin(), distinct.end());
  RowGroups groups{{}, std::vector<std::uint32_t>(table.row_count)};
  for (const double value : values) {
    groups.names.push_back(column.is_text() ? column.levels[static_cast<std::size_t>(value)]
                                            : fmt::format("{}", value));
  }
  for (std::size_t row = 0; row < table.row_count; ++row) {
    const double value = column.values[row];
    groups.of_row[row] = std::isnan(value)
                             ? values.size()
                             : std::ranges::lower_bound(values, value) - values.begin();
  }
  if (table.ranks.any(std::ranges::count(groups.of_row, values.size()) > 0)) {
    groups.names.emplace_back("(missing)");
  }
  return groups;
}

RowMask select_class(const Table& table, const Selector& selector) {
  const Column column = table.column(selector.column, selector.origin);
  Selection selection = apply(table, column, selector);
  const std::size_t count = count_rows(table, selection.mask);
  if (count == 0 || count == table.total_rows()) {
    throw InputError(
        fmt::format("{}: the {} class has no rows: column \"{}\" of {} has {}; select some of its "
                    "values, but not all",
                    selector.origin, count == 0 ? "positive" : "negative", column.name, table.file,
                    describe_values(table, column)));
  }
  warn_of_absent(selection, table, column, selector);
  return std::move(selection.mask);
}

}  // namespace pmqs::host

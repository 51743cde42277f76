#include "host/data/table/table.hpp"

#include <fmt/format.h>

#include <charconv>
#include <cmath>
#include <numeric>

#include "host/data/table/spelling.hpp"
#include "host/text/suggestion.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {

/// Summed about a value of the column, so that a constant column stays exactly constant.
double Table::mean_of(const Column& column) const {
  const ColumnValues& values = column.values;
  const auto counts = [&](std::size_t row) {
    return !std::isnan(values[row]) && weight_of(row) > 0;
  };
  std::size_t first = 0;
  while (first < row_count && !counts(first)) {
    ++first;
  }
  const double pivot = ranks.largest(first < row_count ? values[first] : -HUGE_VAL);
  std::array<double, 2> sum_and_weight{};
  double stored_weight = 0;
  values.for_each_stored([&](std::size_t row, double value) {
    stored_weight += weight_of(row);
    if (!std::isnan(value) && weight_of(row) > 0) {
      sum_and_weight[0] += weight_of(row) * (value - pivot);
      sum_and_weight[1] += weight_of(row);
    }
  });
  if (values.is_sparse()) {
    const double all = is_weighted ? std::accumulate(weights.begin(), weights.end(), 0.0)
                                   : static_cast<double>(row_count);
    sum_and_weight[0] -= (all - stored_weight) * pivot;
    sum_and_weight[1] += all - stored_weight;
  }
  ranks.sum(sum_and_weight);
  return sum_and_weight[1] > 0 ? pivot + sum_and_weight[0] / sum_and_weight[1] : 0;
}

std::vector<std::pair<std::string, double>> Table::gap_counts() const {
  std::size_t missing_cells = 0;
  for (const Column& column : named) {
    missing_cells += column.missing_count;
  }
  std::vector<std::pair<std::string, double>> counts;
  if (missing_cells > 0) {
    counts.emplace_back("missing_cells", missing_cells);
  }
  if (unlabelled_count > 0) {
    counts.emplace_back("unlabelled_rows", unlabelled_count);
  }
  return counts;
}

std::size_t Table::position(std::string_view name, std::string_view origin) const {
  if (const auto found = std::ranges::find(named, name, &Column::name); found != named.end()) {
    return found - named.begin();
  }
  for (const auto key_of : {composed, lower_case}) {
    const std::string key = key_of(trimmed(name));
    const auto alike = [&](const Column& other) { return key_of(other.name) == key; };
    if (std::ranges::count_if(named, alike) == 1) {
      return std::ranges::find_if(named, alike) - named.begin();
    }
  }
  std::string mend;
  if (numbered && numbered->columns() > 0) {
    const std::size_t last_number = first_number + numbered->columns() - 1;
    std::size_t number = 0;
    std::from_chars(name.data(), name.data() + name.size(), number);
    if (std::to_string(number) == name && number >= first_number && number <= last_number) {
      return named.size() + number - first_number;
    }
    mend = fmt::format(R"(use "label", or "{}" to "{}")", first_number, last_number);
  } else {
    std::vector<std::string> names(named.size());
    std::ranges::transform(named, names.begin(), &Column::name);
    mend = suggestion(name, names);
  }
  throw InputError(
      fmt::format("{}: {} has no column \"{}\"; {}{}", origin, file, name, mend, advice));
}

Column Table::column(std::string_view name, std::string_view origin) const {
  const std::size_t found = position(name, origin);
  if (found >= named.size()) {
    Column copy;
    copy.name = name;
    copy.values = ColumnValues(numbered->column(found - named.size()));
    return copy;
  }
  if (!named[found].fault.empty()) {
    throw InputError(named[found].fault + advice);
  }
  return named[found];
}

Table labelled_table(std::string file, NarrowValues labels, StoredMatrix numbered,
                     std::size_t first_number) {
  Table table{std::move(file), labels.size(), std::vector<Column>(1),
              std::make_shared<const StoredMatrix>(std::move(numbered).in_faster_layout()),
              first_number};
  table.named[0].name = "label";
  table.named[0].values = ColumnValues(std::move(labels));
  return table;
}

}  // namespace pmqs::host

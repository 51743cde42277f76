#include "host/model/rates.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/model/matching.hpp"
#include "pmqs/data.hpp"

namespace pmqs::host::model {
namespace {

Grouping selected_and_rest(const Table& table, const Selector& selector) {
  std::string values;
  for (const std::string& value : selector.in) {
    values += (values.empty() ? "" : "|") + value;
  }
  const std::string& column = selector.column;
  Grouping grouping;
  grouping.by = column + " (selected)";
  if (const std::optional<double> least = selector.at_least) {
    grouping.groups.names = {fmt::format("{}≥{}", column, *least),
                             fmt::format("{}<{}", column, *least)};
  } else {
    grouping.groups.names = {column + "=" + values, column + "≠" + values};
  }
  for (const std::uint8_t selected : select_rows(table, selector)) {
    grouping.groups.of_row.push_back(selected != 0 ? 0 : 1);
  }
  return grouping;
}

void renumber(RowGroups& groups, std::span<const std::uint32_t> positions) {
  for (std::uint32_t& group : groups.of_row) {
    group = group == Grouping::no_group ? group : positions[group];
  }
}

Grouping by_column(const Table& table, const std::string& column) {
  RowGroups found = group_rows(table, column, "by");
  Grouping grouping{column, {{}, std::move(found.of_row)}};
  const std::string prefix = column + "=";
  std::vector<std::uint32_t> positions;
  for (const std::string& name : found.names) {
    positions.push_back(Groups::is_missing(name) ? Grouping::no_group
                                                 : grouping.groups.names.size());
    if (positions.back() != Grouping::no_group) {
      grouping.groups.names.push_back(prefix + name);
    }
  }
  renumber(grouping.groups, positions);
  return grouping;
}

std::vector<std::size_t> limited_groups(const Requirement& requirement, const std::string& rate,
                                        std::span<const Outcomes> outcomes) {
  std::vector<std::size_t> groups;
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    if (outcomes[k].by == requirement.by && outcomes[k].rate(rate).rows >= requirement.min_rows) {
      groups.push_back(k);
    }
  }
  return groups;
}

void add_up(std::vector<Outcomes>& outcomes, const Ranks& ranks) {
  std::vector<double> counts;
  for (const Outcomes& each : outcomes) {
    counts.insert(counts.end(), each.cells.begin(), each.cells.end());
  }
  ranks.sum(counts);
  auto next = counts.begin();
  for (Outcomes& each : outcomes) {
    next = std::ranges::copy_n(next, std::ssize(each.cells), each.cells.begin()).in;
  }
}

}  // namespace

std::vector<Fraction> Limit::fractions(std::span<const Outcomes> outcomes) const {
  std::vector<Fraction> found(groups.size());
  std::ranges::transform(groups, found.begin(),
                         [&](std::size_t group) { return outcomes[group].rate(rate); });
  return found;
}

double Limit::value(std::span<const Outcomes> outcomes) const {
  std::vector<Fraction> found;
  for (const std::size_t group : groups) {
    if (outcomes[group].rows() > 0) {
      found.push_back(outcomes[group].rate(rate));
    }
  }
  if (found.size() < (form == Form::cap ? 1 : 2) ||
      std::ranges::count(found, 0, &Fraction::rows) > 0) {
    return std::nan("");
  }
  const auto [lowest, highest] = std::ranges::minmax(found, {}, &Fraction::value);
  return rates::bounded_value(form, lowest.value(), highest.value());
}

std::vector<Grouping> groupings_of(const Table& table, std::span<const Requirement> requirements,
                                   const std::optional<Selector>& shown) {
  std::vector<Grouping> all(1);
  all[0].groups.names = {"all"};
  all[0].groups.of_row.resize(table.row_count);
  for (const Requirement& each : requirements) {
    if (std::ranges::count(all, each.by, &Grouping::by) == 0 && find_column(table, each.by)) {
      all.push_back(by_column(table, each.by));
    }
  }
  if (shown && find_column(table, shown->column)) {
    all.push_back(selected_and_rest(table, *shown));
  }
  return all;
}

void unite(std::vector<Grouping>& first, std::vector<Grouping>& second) {
  for (std::size_t k = 0; k < first.size(); ++k) {
    std::vector<std::string>& names = first[k].groups.names;
    RowGroups& other = second.at(k).groups;
    const Vocabulary known(names);
    std::vector<std::uint32_t> positions;
    for (const std::string& name : other.names) {
      positions.push_back(known.find(name).value_or(names.size()));
      if (positions.back() == names.size()) {
        names.push_back(name);
      }
    }
    other.names = names;
    renumber(other, positions);
  }
}

Performance performance_of(std::span<const double> scores, double threshold, const RowMask& labels,
                           std::span<const Grouping> groupings, const Ranks& ranks) {
  Performance found;
  for (const auto& [by, groups] : groupings) {
    const std::size_t first = found.outcomes.size();
    for (const std::string& name : groups.names) {
      found.outcomes.push_back({by, name});
    }
    for (std::size_t row = 0; row < scores.size(); ++row) {
      if (labels[row] != unlabelled && groups.of_row[row] != Grouping::no_group) {
        Outcomes& group = found.outcomes[first + groups.of_row[row]];
        ++group.cells[(labels[row] == 1 ? 0 : 2) + (scores[row] > threshold ? 0 : 1)];
      }
    }
  }
  for (std::size_t row = 0; row < scores.size(); ++row) {
    if (labels[row] != unlabelled) {
      const double margin = labels[row] == 1 ? scores[row] : -scores[row];
      found.loss += std::max(-margin, 0.0) + std::log1p(std::exp(-std::abs(margin)));
    }
  }
  add_up(found.outcomes, ranks);
  found.loss = ranks.total(found.loss) / found.rows();
  return found;
}

std::vector<Limit> limits_of(std::span<const Requirement> requirements,
                             std::span<const Outcomes> outcomes) {
  std::vector<Limit> limits;
  for (const Requirement& each : requirements) {
    const auto add = [&](Limit::Form form, const std::string& rate, const std::string& subject,
                         const std::vector<std::size_t>& among) {
      limits.push_back({rates::limit_name(form, rate, subject), form, each.level, rate, among});
    };
    const std::vector<std::string> compared = rates::compared_by(each.rate);
    if (compared.empty()) {
      for (const std::size_t group : limited_groups(each, each.rate, outcomes)) {
        add(Limit::Form::cap, each.rate, each.by.empty() ? "" : outcomes[group].group, {group});
      }
    }
    const Limit::Form form = each.is_ratio ? Limit::Form::ratio : Limit::Form::gap;
    for (const std::string& rate : compared) {
      if (const auto groups = limited_groups(each, rate, outcomes); groups.size() > 1) {
        add(form, rate, each.by, groups);
      }
    }
  }
  return limits;
}

}  // namespace pmqs::host::model

#include "host/model/limit.hpp"

#include <algorithm>
#include <cmath>

namespace pmqs::host::model {
namespace {

/// For one rate and one positive class. A group's id is its position among the outcomes.
std::vector<rates::GroupLimit> expand_over(std::span<const Outcomes> outcomes,
                                           const Requirement& requirement, const std::string& rate,
                                           std::uint32_t positive) {
  const rates::Definition& definition = rates::definition_of(rate);
  const std::string grouping = requirement.grouping_name();
  std::vector<rates::Group> groups;
  std::string shown_class;
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    if (const Outcomes& each = outcomes[k];
        each.grouping == grouping && each.positive_class == positive) {
      groups.push_back(
          {k, requirement.by.empty() ? "" : each.group, each.within,
           definition.is_among_predictions() ? each.rows() : definition.of(each.counts).rows});
      shown_class = each.shown_class;
    }
  }
  return rates::expand(requirement, rate, shown_class, title_of(requirement.by), groups);
}

}  // namespace

double Limit::value(std::span<const Outcomes> outcomes) const {
  const rates::Definition& definition = rates::definition_of(rate);
  std::vector<double> found;
  for (const std::size_t group : groups) {
    if (outcomes[group].rows() > 0) {
      const Fraction seen = definition.of(outcomes[group].cells);
      if (seen.rows == 0 && !definition.is_among_predictions()) {
        return std::nan("");
      }
      found.push_back(seen.rows > 0 ? seen.value() : 0);
    }
  }
  if (found.size() < (rates::compares(form) ? 2 : 1)) {
    return std::nan("");
  }
  const auto [lowest, highest] = std::ranges::minmax(found);
  return rates::bounded_value(form, lowest, highest);
}

std::vector<Limit> limits_of(std::span<const Requirement> requirements,
                             std::span<const Outcomes> outcomes) {
  std::vector<Limit> limits;
  for (std::size_t number = 0; const Requirement& each : requirements) {
    for (const std::uint32_t positive : each.classes) {
      for (const std::string& rate : rates::limited_by(each.rate)) {
        for (const auto& [name, groups] : expand_over(outcomes, each, rate, positive)) {
          limits.push_back({name, each.form, each.level, rate, groups, number});
        }
      }
    }
    ++number;
  }
  return limits;
}

}  // namespace pmqs::host::model

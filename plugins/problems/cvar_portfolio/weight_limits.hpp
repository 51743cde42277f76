#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "by_asset.hpp"
#include "columns.hpp"
#include "pmqs/export.hpp"

namespace pmqs::portfolio {

/// "min_weight" and "max_weight".
struct WeightBounds {
  Vector lower;
  Vector upper;

  WeightBounds(const Options& options, const std::vector<std::string>& assets)
      : lower(by_asset(options, "min_weight", assets, 0)),
        upper(by_asset(options, "max_weight", assets, infinity)) {
    const auto refuse_sum = [&](const char* key, const char* extreme, double sum,
                                const char* mend) {
      options[key].refuse("makes the " + std::to_string(assets.size()) + " weights sum to at " +
                          extreme + " " + shown(sum) + ", but they must sum to 1; " + mend);
    };
    constexpr double rounding = 1e-10;  // ten weights of 0.1 must do
    if (lower.sum() > 1 + rounding) {
      refuse_sum("min_weight", "least", lower.sum(), "lower it");
    }
    if (upper.sum() < 1 - rounding) {
      refuse_sum("max_weight", "most", upper.sum(), "raise it");
    }
    for (Index j = 0; j < lower.size(); ++j) {
      if (lower[j] > upper[j]) {
        options["max_weight"].refuse(R"(is below "min_weight" for ")" + assets[j] + "\"; raise it");
      }
    }
  }
};

/// The projector of the weights and the threshold, in JSON, for a portfolio without trades.
inline std::string simplex_and_threshold(const Options& options, const WeightBounds& bounds) {
  const auto member = [&](const std::string& name, const char* key, const Vector& values) {
    return options.has(key)
               ? ", \"" + name +
                     "\": " + (is_by_name(options[key]) ? json_list(values) : options[key].json())
               : "";
  };
  const std::string members =
      member("lower", "min_weight", bounds.lower) + member("upper", "max_weight", bounds.upper);
  return R"({"plugin": "product", "blocks": [{"projector": )" +
         (members.empty() ? R"("simplex")" : R"({"plugin": "simplex")" + members + "}") +
         R"(}, {"size": 1, "projector": "free"}]})";
}

/// Assets whose weights' sum is bounded.
struct Group {
  std::string name;
  Vector members;  ///< 1 for each of its assets, else 0
  double at_least = -infinity;
  double at_most = infinity;
};

inline Vector members_of(const Options& listed, const std::vector<std::string>& assets) {
  Vector members = Vector::Zero(std::ssize(assets));
  for (const Options& item : listed.items()) {
    const std::string name = item.is_text() ? item.text() : std::to_string(item.integer());
    const Index position = position_of(name, assets, item, "is");
    if (members[position] != 0) {
      item.refuse("repeats \"" + name + "\"; list each asset once");
    }
    members[position] = 1;
  }
  return members;
}

inline std::vector<Group> groups_of(const Options& options,
                                    const std::vector<std::string>& assets) {
  std::vector<Group> groups;
  for (const Options& given :
       options.has("groups") ? options["groups"].items() : std::vector<Options>()) {
    Group group{
        given.has("name") ? given["name"].text() : "group " + std::to_string(groups.size() + 1),
        members_of(given["assets"], assets),
        given.has("at_least") ? given["at_least"].number() : -infinity,
        given.has("at_most") ? given["at_most"].number() : infinity};
    if (!given.has("at_least") && !given.has("at_most")) {
      given.refuse(R"(sets no bound; add "at_most" or "at_least")");
    }
    if (group.at_least > group.at_most) {
      given["at_most"].refuse(R"(is below "at_least"; raise it)");
    }
    if (std::ranges::count(groups, group.name, &Group::name) > 0) {
      given.refuse("repeats the name \"" + group.name + "\"; give each group its own");
    }
    groups.push_back(std::move(group));
  }
  return groups;
}

}  // namespace pmqs::portfolio

#pragma once

#include <algorithm>
#include <numeric>
#include <string>
#include <vector>

#include "columns.hpp"
#include "pmqs/export.hpp"

namespace pmqs::portfolio {

/// The simplex of the weights, between "min_weight" and "max_weight", in JSON.
inline std::string set_of_weights(const Options& options, const std::vector<std::string>& assets) {
  if (!options.has("min_weight") && !options.has("max_weight")) {
    return R"("simplex")";
  }
  const auto bound = [&](const char* key, double absent) {
    return options.has(key) ? options[key].numbers(std::ssize(assets))
                            : std::vector(assets.size(), absent);
  };
  const std::vector<double> lower = bound("min_weight", 0);
  const std::vector<double> upper = bound("max_weight", infinity);
  const auto refuse_sum = [&](const char* key, const char* extreme, double sum, const char* mend) {
    options[key].refuse("makes the " + std::to_string(assets.size()) + " weights sum to at " +
                        extreme + " " + shown(sum) + ", but they must sum to 1; " + mend);
  };
  constexpr double rounding = 1e-10;  // ten weights of 0.1 must do
  if (const double sum = std::reduce(lower.begin(), lower.end()); sum > 1 + rounding) {
    refuse_sum("min_weight", "least", sum, "lower it");
  }
  if (const double sum = std::reduce(upper.begin(), upper.end()); sum < 1 - rounding) {
    refuse_sum("max_weight", "most", sum, "raise it");
  }
  for (std::size_t j = 0; j < assets.size(); ++j) {
    if (lower[j] > upper[j]) {
      options["max_weight"].refuse(R"(is below "min_weight" for ")" + assets[j] + "\"; raise it");
    }
  }
  const auto member = [&](const std::string& name, const char* key) {
    return options.has(key) ? ", \"" + name + "\": " + options[key].json() : "";
  };
  return R"({"plugin": "simplex")" + member("lower", "min_weight") + member("upper", "max_weight") +
         "}";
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
    const Index position = std::ranges::find(assets, name) - assets.begin();
    if (position == members.size()) {
      item.refuse("is \"" + name +
                  "\", which is no asset; name a column that is not dropped, such as \"" +
                  assets[0] + "\"");
    }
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

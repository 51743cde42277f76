#pragma once

#include <algorithm>
#include <string>

#include "pmqs/bounds.hpp"
#include "scorer.hpp"

namespace pmqs::classifier {

/// The option "monotone" as the JSON of a box in so many variables; empty if it bounds none.
inline std::string box_of_signs(const Options& options, const Data& data, const Scorer& scorer,
                                Index dimension) {
  if (!options.has("monotone") || options["monotone"].keys().empty()) {
    return "";
  }
  const Options signs = options["monotone"];
  if (scorer.hidden() > 0 || scorer.score_count() > 1) {
    signs.refuse(R"(needs a linear model of two classes; remove "hidden", or merge the classes)");
  }
  const std::vector<std::string> features = data.feature_names();
  Vector lower = Vector::Constant(dimension, -infinity);
  Vector upper = Vector::Constant(dimension, infinity);
  for (const std::string& name : signs.keys()) {
    const auto found = std::ranges::find(features, name);
    if (found == features.end()) {
      const auto level = std::ranges::find_if(
          features, [&](const std::string& each) { return each.starts_with(name + "="); });
      signs.refuse(
          "names \"" + name + "\", " +
          (level == features.end()
               ? "which is no feature; give a column's name, in its letter case"
               : "whose levels have no order; make it a number, or name a level such as \"" +
                     *level + "\""));
    }
    if (const double sign = signs[name].number(); sign != 0) {
      (sign > 0 ? lower : upper)[found - features.begin()] = 0;
    }
  }
  return R"({"plugin": "box", "lower": )" + json_list(lower) + R"(, "upper": )" + json_list(upper) +
         "}";
}

}  // namespace pmqs::classifier

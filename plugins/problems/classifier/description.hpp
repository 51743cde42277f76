#pragma once

#include <optional>
#include <string>
#include <vector>

#include "messages.hpp"
#include "pmqs/bounds.hpp"
#include "scorer.hpp"

namespace pmqs::classifier {

/// What the host is told of the model. Some parts are known only once it is chosen.
struct Description {
  std::string limits;  ///< the option "constraints"
  bool fewest_misses = false;
  Vector l1_weights = {};
  std::vector<std::string> features_of_groups = {};
  Vector unconstrained = {};
  std::optional<Vector> calibrated = {};  ///< empty if the model's own weights are
  std::vector<std::pair<std::string, double>> expected = {};

  [[nodiscard]] std::string json(const Scorer& scorer) const {
    const auto list_of = [](const auto& items, const auto& json_of) {
      std::vector<std::string> parts(items.size());
      std::ranges::transform(items, parts.begin(), json_of);
      return "[" + joined(parts, ", ", parts.size()) + "]";
    };
    std::string json = R"({"scorer": {"plugin": "feedforward", "hidden": )" +
                       std::to_string(scorer.hidden()) + R"(, "scores": )" +
                       std::to_string(scorer.score_count()) + R"(}, "limits": )" + limits;
    json += fewest_misses ? R"(, "fewest_misses": true)" : "";
    json += l1_weights.size() > 0 ? R"(, "l1": {"weight": )" + json_list(l1_weights) + "}" : "";
    json += unconstrained.size() > 0 ? R"(, "unconstrained": )" + json_list(unconstrained) : "";
    json += calibrated ? R"(, "calibrated": )" + json_list(*calibrated) : "";
    json += R"(, "features_of_groups": )" + list_of(features_of_groups, json_string);
    return json + R"(, "expected": )" +
           list_of(expected,
                   [](const auto& each) {
                     return R"({"name": )" + json_string(each.first) + R"(, "value": )" +
                            spelled(each.second, 17) + "}";
                   }) +
           "}";
  }
};

}  // namespace pmqs::classifier

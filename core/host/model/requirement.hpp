#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "host/data/partition.hpp"
#include "pmqs/rates.hpp"

namespace pmqs::host::model {

/// A limit as the user wrote it.
struct Requirement : rates::Terms {
  std::vector<Factor> by;              ///< empty for all rows together
  std::string within;                  ///< a column, or empty
  std::vector<std::uint32_t> classes;  ///< it holds with each of them as the positive one
  std::string json;                    ///< for model.json

  /// Those that define its groups, with `within` first.
  [[nodiscard]] std::vector<Factor> factors() const {
    std::vector<Factor> all = by;
    if (!within.empty()) {
      all.insert(all.begin(), {within, std::nullopt});
    }
    return all;
  }

  /// Requirements with the same groups share it.
  [[nodiscard]] std::string grouping_name() const {
    return title_of(by) + (within.empty() ? "" : " within " + within);
  }
};

/// What a problem says of its model, beside the scorer.
struct Description {
  std::vector<Requirement> requirements;
  std::optional<Selector> shown;  ///< rows whose rates are shown beside those of the rest
  bool fewest_misses = false;     ///< the threshold should be as low as the limits allow
  std::vector<double> unconstrained;
  /// Weights whose scores are log odds. Empty if the model's own are, and absent if none are known.
  std::optional<std::vector<double>> calibrated;
  std::map<std::string, double> expected;       ///< each limit's value on new rows, by its name
  std::vector<std::string> features_of_groups;  ///< those that have one value in each group
};

}  // namespace pmqs::host::model

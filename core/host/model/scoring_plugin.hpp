#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "host/data/features/feature_matrix.hpp"
#include "host/plugins/registry.hpp"

namespace pmqs::host::model {

/// The plugin that applies a model to rows of a certain number of features. Calls are concurrent.
class ScoringPlugin {
 public:
  /// `choice` is its name, or an object with "plugin" and its options. A fault in that, or a plugin
  /// that is missing, is an InputError.
  ScoringPlugin(const Registry& registry, Json choice, const Place& place, std::size_t features);
  ScoringPlugin(const ScoringPlugin&) = delete;
  ScoringPlugin& operator=(const ScoringPlugin&) = delete;

  [[nodiscard]] const std::string& name() const { return name_; }
  /// JSON, with every default filled in.
  [[nodiscard]] const std::string& choice() const { return choice_; }
  [[nodiscard]] std::size_t weight_count() const { return sizes_.weights; }
  [[nodiscard]] std::size_t score_count() const { return sizes_.scores; }

  /// The first score of each row, then the second of each, and so on.
  [[nodiscard]] std::vector<double> score(const FeatureMatrix& features,
                                          std::span<const double> weights) const;

 private:
  std::string name_;
  std::string choice_;
  pmqs_object object_ = {};
  std::shared_ptr<void> owner_;
  pmqs_scorer_sizes sizes_ = {};
};

}  // namespace pmqs::host::model

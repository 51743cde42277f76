#pragma once

#include <cmath>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "pmqs/data.hpp"
#include "pmqs/random.hpp"

namespace pmqs::classifier {

/// The score of a row a: wᵀa, or with hidden units Σ v_h tanh(w_hᵀa) + b. The variables begin with
/// w, or with w_1 … w_H, v and b.
class Scorer {
 public:
  /// What `score` found for a batch, and scratch space. One for each thread.
  struct Pass {
    std::vector<double> scores;
    std::vector<double> activations;  ///< unit after unit
    std::vector<std::uint64_t> rows;
    std::vector<double> weights;
  };

  Scorer(const Data& data, Index hidden)
      : data_(data), features_(std::ssize(data.feature_names())), hidden_(hidden) {}

  [[nodiscard]] Index hidden() const { return hidden_; }
  [[nodiscard]] Index size() const {
    return hidden_ == 0 ? features_ : hidden_ * (features_ + 1) + 1;
  }

  /// The variable that is added to every score, if there is one.
  [[nodiscard]] std::optional<Index> intercept() const {
    const bool has_one =
        hidden_ > 0 || (features_ > 0 && data_.feature_names().back() == "(intercept)");
    return has_one ? std::optional(size() - 1) : std::nullopt;
  }

  [[nodiscard]] std::vector<std::string> names() const {
    std::vector<std::string> features = data_.feature_names();
    if (hidden_ == 0) {
      return features;
    }
    std::vector<std::string> all;
    for (Index unit = 1; unit <= hidden_; ++unit) {
      for (const std::string& feature : features) {
        all.push_back("(unit " + std::to_string(unit) + ") " + feature);
      }
    }
    for (Index unit = 1; unit <= hidden_; ++unit) {
      all.push_back("(output) unit " + std::to_string(unit));
    }
    all.emplace_back("(output) intercept");
    return all;
  }

  /// Random for a network, whose units would otherwise stay alike. Empty for zeros.
  [[nodiscard]] std::vector<double> start(std::uint64_t seed) const {
    std::vector<double> x(hidden_ == 0 ? 0 : size());
    Random random(seed);
    for (Index j = 0; j + 1 < std::ssize(x); ++j) {
      x[j] = 0.5 * random.normal() / std::sqrt(j < hidden_ * features_ ? features_ : hidden_);
    }
    return x;
  }

  void score(Samples rows, VectorIn x, Pass& pass) const {
    const Index count = std::ssize(rows);
    pass.scores.resize(count);
    Eigen::Map<Vector> scores(pass.scores.data(), count);
    if (hidden_ == 0) {
      data_.multiply(rows, x.head(features_), scores);
      return;
    }
    pass.activations.resize(count * hidden_);
    scores.setConstant(x[size() - 1]);
    for (Index unit = 0; unit < hidden_; ++unit) {
      Eigen::Map<Vector> activations(pass.activations.data() + unit * count, count);
      data_.multiply(rows, x.segment(unit * features_, features_), activations);
      activations *= 2;
      data_.apply(Elementary::exp, activations);
      activations = 1 - 2 / (activations.array() + 1);
      scores += x[hidden_ * features_ + unit] * activations;
    }
  }

  /// sum += Σ slopes[k] · ∇score(rows[k]), over the positions k in `chosen`, after `score`.
  void add_gradients(Samples rows, std::span<const Index> chosen, std::span<const double> slopes,
                     VectorIn x, Pass& pass, VectorOut sum) const {
    const Index count = std::ssize(chosen);
    pass.rows.resize(count);
    pass.weights.resize(count);
    Eigen::Map<Vector> weights(pass.weights.data(), count);
    for (Index k = 0; k < count; ++k) {
      pass.rows[k] = rows[chosen[k]];
      weights[k] = slopes[chosen[k]];
    }
    if (hidden_ == 0) {
      data_.add_rows(pass.rows, weights, sum.head(features_));
      return;
    }
    sum[size() - 1] += weights.sum();
    for (Index unit = 0; unit < hidden_; ++unit) {
      const Index output = hidden_ * features_ + unit;
      for (Index k = 0; k < count; ++k) {
        const double activation = pass.activations[unit * rows.size() + chosen[k]];
        sum[output] += slopes[chosen[k]] * activation;
        weights[k] = slopes[chosen[k]] * x[output] * (1 - activation * activation);
      }
      data_.add_rows(pass.rows, weights, sum.segment(unit * features_, features_));
    }
  }

 private:
  const Data& data_;
  Index features_;
  Index hidden_;
};

}  // namespace pmqs::classifier

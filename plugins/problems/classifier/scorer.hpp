#pragma once

#include <cmath>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "pmqs/data.hpp"
#include "pmqs/random.hpp"

namespace pmqs::classifier {

/// The scores of a row a: one for two classes, and else one for each class. A score is wᵀa, or with
/// hidden units Σ v_h tanh(w_hᵀa) + b. The variables are each score's w; or w_1 … w_H, and then
/// each score's v and b.
class Scorer {
 public:
  /// What `score` found for a batch, and scratch space. One for each thread.
  struct Pass {
    std::vector<double> values;       ///< score after score
    std::vector<double> activations;  ///< unit after unit
    std::vector<std::uint64_t> rows;
    std::vector<double> weights;
  };

  Scorer(const Data& data, Index hidden, const std::vector<std::string>& classes)
      : data_(data),
        features_(std::ssize(data.feature_names())),
        hidden_(hidden),
        classes_(classes.size() > 2 ? classes : std::vector<std::string>(1)),
        has_intercept_(hidden > 0 ||
                       (features_ > 0 && data.feature_names().back() == "(intercept)")) {}

  [[nodiscard]] Index features() const { return features_; }
  [[nodiscard]] Index hidden() const { return hidden_; }
  [[nodiscard]] Index score_count() const { return std::ssize(classes_); }
  [[nodiscard]] Index size() const { return first_variable(score_count()); }

  /// The first of the variables that belong to this score alone.
  [[nodiscard]] Index first_variable(Index score) const {
    return hidden_ * features_ + score * (hidden_ == 0 ? features_ : hidden_ + 1);
  }

  /// The variable that is added to a score of every row, if there is one.
  [[nodiscard]] std::optional<Index> intercept(Index score) const {
    return has_intercept_ ? std::optional(first_variable(score + 1) - 1) : std::nullopt;
  }

  [[nodiscard]] std::vector<std::string> names() const {
    const std::vector<std::string> features = data_.feature_names();
    std::vector<std::string> all;
    std::vector<std::string> of_score = hidden_ == 0 ? features : std::vector<std::string>();
    for (Index unit = 1; unit <= hidden_; ++unit) {
      for (const std::string& feature : features) {
        all.push_back("(unit " + std::to_string(unit) + ") " + feature);
      }
      of_score.push_back("(output) unit " + std::to_string(unit));
    }
    if (hidden_ > 0) {
      of_score.emplace_back("(output) intercept");
    }
    for (const std::string& name : classes_) {
      const std::string prefix = score_count() == 1 ? "" : "(class " + name + ") ";
      for (const std::string& variable : of_score) {
        all.push_back(prefix + variable);
      }
    }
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

  /// A row for each of `rows`, and a column for each score. They live in `pass`.
  MatrixView score(Samples rows, VectorIn x, Pass& pass) const {
    const Index count = std::ssize(rows);
    pass.values.resize(count * score_count());
    pass.activations.resize(count * hidden_);
    Eigen::Map<Matrix> scores(pass.values.data(), count, score_count());
    Eigen::Map<Matrix> activations(pass.activations.data(), count, hidden_);
    for (Index unit = 0; unit < hidden_; ++unit) {
      auto column = activations.col(unit);
      data_.multiply(rows, x.segment(unit * features_, features_), column);
      column *= 2;
      data_.apply(Elementary::exp, column);
      column = 1 - 2 / (column.array() + 1);
    }
    for (Index score = 0; score < score_count(); ++score) {
      const Index first = first_variable(score);
      if (hidden_ == 0) {
        data_.multiply(rows, x.segment(first, features_), scores.col(score));
        continue;
      }
      scores.col(score).setConstant(x[first + hidden_]);
      for (Index unit = 0; unit < hidden_; ++unit) {
        scores.col(score) += x[first + unit] * activations.col(unit);
      }
    }
    return {scores.data(), count, score_count()};
  }

  /// sum += Σ slope · ∇score, over the scores of the rows at the positions `chosen`, after `score`.
  /// The slopes have the layout of the scores.
  void add_gradients(Samples rows, std::span<const Index> chosen, const double* slopes, VectorIn x,
                     Pass& pass, VectorOut sum) const {
    const Index count = std::ssize(chosen);
    const MatrixView by_score(slopes, std::ssize(rows), score_count());
    pass.rows.resize(count);
    pass.weights.resize(count);
    Eigen::Map<Vector> weights(pass.weights.data(), count);
    std::ranges::transform(chosen, pass.rows.begin(), [&](Index k) { return rows[k]; });
    for (Index score = 0; score < score_count(); ++score) {
      std::ranges::transform(chosen, weights.begin(), [&](Index k) { return by_score(k, score); });
      if (hidden_ == 0) {
        data_.add_rows(pass.rows, weights, sum.segment(first_variable(score), features_));
      } else {
        sum[first_variable(score) + hidden_] += weights.sum();
      }
    }
    for (Index unit = 0; unit < hidden_; ++unit) {
      const double* activations = &pass.activations[unit * rows.size()];
      weights.setZero();
      for (Index score = 0; score < score_count(); ++score) {
        const Index output = first_variable(score) + unit;
        for (Index k = 0; k < count; ++k) {
          const double activation = activations[chosen[k]];
          sum[output] += by_score(chosen[k], score) * activation;
          weights[k] += by_score(chosen[k], score) * x[output] * (1 - activation * activation);
        }
      }
      data_.add_rows(pass.rows, weights, sum.segment(unit * features_, features_));
    }
  }

 private:
  const Data& data_;
  Index features_;
  Index hidden_;
  std::vector<std::string> classes_;  ///< one for each score
  bool has_intercept_;
};

}  // namespace pmqs::classifier

#pragma once

#include <cmath>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "pmqs/data.hpp"
#include "pmqs/random.hpp"
#include "pmqs/wide_products.hpp"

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
    std::vector<double> slopes;  ///< of the chosen rows, by their scores
    std::vector<double> chosen_activations;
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
    if (hidden_ == 0) {
      data_.multiply_columns(rows, {x.data(), features_, score_count()}, scores);
      return {scores.data(), count, score_count()};
    }
    Eigen::Map<Vector> activations(pass.activations.data(), count * hidden_);
    data_.multiply_columns(rows, {x.data(), features_, hidden_},
                           {activations.data(), count, hidden_});
    wide_assign(activations, 2 * activations);
    data_.apply(Elementary::exp, activations);
    wide_assign(activations, (1 - 2 / (activations.array() + 1)).matrix());
    const MatrixView outputs = outputs_of(x);
    scores.rowwise() = outputs.row(hidden_);
    detail::Combinations<double>{{activations.data(), count},
                                 {outputs.data(), hidden_ + 1},
                                 hidden_,
                                 {scores.data(), count},
                                 score_count()}
        .add(count);
    return {scores.data(), count, score_count()};
  }

  /// sum += Σ slope · ∇score, over the scores of the rows at the positions `chosen`, after `score`.
  /// The slopes have the layout of the scores.
  void add_gradients(Samples rows, std::span<const Index> chosen, const double* slopes, VectorIn x,
                     Pass& pass, VectorOut sum) const {
    const Index count = std::ssize(chosen);
    pass.rows.resize(count);
    std::ranges::transform(chosen, pass.rows.begin(), [&](Index k) { return rows[k]; });
    const auto by_score = gather({slopes, std::ssize(rows), score_count()}, chosen, pass.slopes);
    if (hidden_ == 0) {
      data_.add_rows_to_columns(pass.rows, {by_score.data(), count, score_count()},
                                {sum.data(), features_, score_count()});
      return;
    }
    auto by_unit = gather({pass.activations.data(), std::ssize(rows), hidden_}, chosen,
                          pass.chosen_activations);
    Eigen::Map<Matrix> output_sums(sum.data() + first_variable(0), hidden_ + 1, score_count());
    output_sums.row(hidden_) += by_score.colwise().sum();
    using Columns = detail::Strided<const double>;
    detail::inner_products(
        Columns{by_unit.data(), count}, hidden_, Columns{by_score.data(), count}, score_count(),
        count, [&](Index unit, Index score, double term) { output_sums(unit, score) += term; });
    const Matrix outputs = outputs_of(x).topRows(hidden_).transpose();
    Matrix pulls = Matrix::Zero(count, hidden_);
    detail::Combinations<double>{{by_score.data(), count},
                                 {outputs.data(), score_count()},
                                 score_count(),
                                 {pulls.data(), count},
                                 hidden_}
        .add(count);
    pulls.array() *= 1 - by_unit.array().square();
    data_.add_rows_to_columns(pass.rows, {pulls.data(), count, hidden_},
                              {sum.data(), features_, hidden_});
  }

 private:
  /// Each score's v and b.
  [[nodiscard]] MatrixView outputs_of(VectorIn x) const {
    return {x.data() + first_variable(0), hidden_ + 1, score_count()};
  }

  static MatrixView gather(const MatrixView& all, std::span<const Index> chosen,
                           std::vector<double>& room) {
    room.resize(chosen.size() * all.cols());
    for (Index column = 0; column < all.cols(); ++column) {
      std::ranges::transform(chosen, room.begin() + column * std::ssize(chosen),
                             [&](Index k) { return all(k, column); });
    }
    return {room.data(), std::ssize(chosen), all.cols()};
  }

  const Data& data_;
  Index features_;
  Index hidden_;
  std::vector<std::string> classes_;  ///< one for each score
  bool has_intercept_;
};

}  // namespace pmqs::classifier

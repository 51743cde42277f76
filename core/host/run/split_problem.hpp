#pragma once

#include "host/data/lent_data.hpp"
#include "host/limits.hpp"
#include "host/run/l1_split.hpp"
#include "host/sampling/sampled_problem.hpp"
#include "pmqs/steering.hpp"

namespace pmqs::host {

/// A problem and its l1 term, in the variables of their split. It has no Hessians. Its further
/// bases serve only if the inner problem has them.
class SplitProblem final : public Oracle,
                           public WeightedGradients,
                           public Steering,
                           public Incumbent {
 public:
  SplitProblem(L1Split split, SampledProblem inner, Steering* steering, Incumbent* incumbent)
      : split_(std::move(split)),
        inner_(std::move(inner)),
        steering_(steering),
        incumbent_(incumbent) {}

  [[nodiscard]] const L1Split& split() const { return split_; }
  [[nodiscard]] Shape shape() const override { return split_.shape_in_z(inner_.shape); }

  /// As the estimators take it.
  [[nodiscard]] SampledProblem sampled() {
    SampledProblem problem{.oracle = this,
                           .data = inner_.data,
                           .shape = shape(),
                           .block_size = inner_.block_size,
                           .ranks = inner_.ranks,
                           .weighted = inner_.weighted != nullptr ? this : nullptr};
    if (const double entries = inner_.data != nullptr ? inner_.data->features().row_entries() : 0;
        entries > 0) {
      // Each call goes through all the gradients, however sparse its rows are.
      problem.shape.call_cost = std::min(
          problem.shape.call_cost + static_cast<double>(split_.x_size()) / entries, most_call_cost);
    }
    return problem;
  }

  void add_samples(VectorIn z, Index stratum, Samples samples, double weight,
                   Evaluation sum) const override {
    add_by_x(z, sum, [&](VectorIn x, Evaluation by_x) {
      inner_.oracle->add_samples(x, stratum, samples, weight, by_x);
    });
  }

  void add_deterministic(VectorIn z, Evaluation sum) const override {
    add_by_x(z, sum,
             [&](VectorIn x, Evaluation by_x) { inner_.oracle->add_deterministic(x, by_x); });
    sum.values[0] += split_.value(z);
    sum.gradients.col(0) += split_.slopes();
  }

  /// The problem does not know the l1 term, so it may polish only where that does not rise.
  void polish(VectorOut z) const override {
    Vector x = split_.x_of(z);
    split_.move_to(x, z);
    inner_.oracle->polish(x);
    if (split_.value(split_.z_of(x)) <= (1 + 1e-12) * split_.value(z)) {
      split_.move_to(x, z);
    }
  }

  void add_weighted_samples(VectorIn z, Index stratum, Samples samples, double weight,
                            const Weighting& weighting, Evaluation sum) const override {
    add_by_x(z, sum, [&](VectorIn x, Evaluation by_x) {
      inner_.weighted->add_weighted_samples(x, stratum, samples, weight, weighting, by_x);
    });
  }

  void add_weighted_deterministic(VectorIn z, const Weighting& weighting,
                                  Evaluation sum) const override {
    add_by_x(z, sum, [&](VectorIn x, Evaluation by_x) {
      inner_.weighted->add_weighted_deterministic(x, weighting, by_x);
    });
    sum.values[0] += split_.value(z);
    for (Index k = 0; k < sum.gradients.cols(); ++k) {
      sum.gradients.col(k) += weighting.weights(0, k) * split_.slopes();
    }
  }

  [[nodiscard]] bool has_training_mode() const override {
    return inner_.weighted->has_training_mode();
  }

  [[nodiscard]] double patience() const override { return steering_->patience(); }
  bool steer(VectorIn z, VectorIn multipliers, Verdict verdict) override {
    return steering_->steer(split_.x_of(z), multipliers, verdict);
  }
  [[nodiscard]] std::string unmet(VectorIn z) const override {
    return steering_->unmet(split_.x_of(z));
  }

  std::string choose_answer(VectorOut z, bool converged) override {
    Vector x = split_.x_of(z);
    std::string sentences = incumbent_->choose_answer(x, converged);
    if (x != split_.x_of(z)) {
      split_.move_to(x, z);
    }
    return sentences;
  }

 private:
  template <class Add>
  void add_by_x(VectorIn z, Evaluation& sum, const Add& add) const {
    Matrix gradients = Matrix::Zero(split_.x_size(), sum.gradients.cols());
    add(split_.x_of(z), {sum.values, {gradients.data(), gradients.rows(), gradients.cols()}});
    split_.add_gradients(gradients, sum.gradients);
  }

  L1Split split_;
  SampledProblem inner_;
  Steering* steering_;
  Incumbent* incumbent_;
};

}  // namespace pmqs::host

#pragma once

#include "pmqsopt/subproblem/proximal_step.hpp"

namespace pmqs::pmqsopt {

/// Steps whose cost follows the non-zeros of their batch. With a free X0, zero Σ_i and a scalar Σ₀,
/// a variable that the batch does not touch feels only the ridge, and shrinks by a fixed factor. So
/// the point holds v, with x = scale · v, and the subproblem is solved on the batch's support.
///
/// The sum of the iterates since the last `settle` is scales · v − overcount, where `scales` sums
/// theirs: a change of v is taken out again for the iterates that came before it.
class SparseSteps {
 public:
  SparseSteps(Host& host, const StepWeights& weights, std::int64_t batch_rows, bool averages)
      : estimator_(host.estimator()), averages_(averages) {
    constexpr double least_saving = 16;  // a scattered entry costs about as many in a row
    const Sparsity sparsity = estimator_.sparsity();
    shrinkage_ = 1 - sparsity.ridge / (weights.proximal + weights.metric.scalar);
    apply_ = sparsity.row_entries > 0 && shrinkage_ > 0.5 && host.provides("projector.free") &&
             host.provides("curvature.zero") &&
             least_saving * sparsity.row_entries * static_cast<double>(batch_rows) <
                 static_cast<double>(host.settings().dimension);
    overcount_.setZero(apply_ && averages ? host.settings().dimension : 0);
  }

  [[nodiscard]] bool apply() const { return apply_; }

  /// Moves `point`, or throws and leaves it alone.
  void take(PrimalDual& point, Batch batch, ProximalStep& step, const StepWeights& weights) {
    const std::span<const std::int64_t> support = estimator_.support(batch);
    part_.x = scale_ * point.x(support);
    part_.multipliers = point.multipliers;
    estimate_.values.resize(1 + point.multipliers.size());
    estimate_.gradients.resize(part_.x.size(), estimate_.values.size());
    estimator_.estimate_on_support(part_.x, estimate_.view());
    step.take(part_, estimate_, batch, weights);

    scale_ *= shrinkage_;
    part_.x /= scale_;
    part_.require_finite();
    if (averages_) {
      overcount_(support) += scales_ * (part_.x - point.x(support));
      scales_ += scale_;
    }
    point.x(support) = part_.x;
    point.multipliers = part_.multipliers;
    ++unsettled_;
  }

  /// Beyond this the sum of the iterates would lose digits.
  [[nodiscard]] bool must_settle() const { return scale_ < 1e-3; }

  /// Makes `held` the iterate itself, and `mean` that of all `count` iterates.
  void settle(Vector& held, Vector& mean, std::int64_t count) {
    if (averages_) {
      mean = mean_of(held, mean, count);
      overcount_.setZero();
    }
    held *= std::exchange(scale_, 1);
    scales_ = 0;
    unsettled_ = 0;
  }

  [[nodiscard]] double scale() const { return scale_; }

  /// Of all `count` iterates, given that of the settled ones.
  [[nodiscard]] Vector mean_of(const Vector& held, const Vector& mean, std::int64_t count) const {
    if (unsettled_ == 0) {
      return mean;
    }
    return (static_cast<double>(count - unsettled_) * mean + scales_ * held - overcount_) /
           static_cast<double>(count);
  }

  void keep_state(State& state) {
    const Index needed = overcount_.size();
    state(scale_, scales_, unsettled_, overcount_);
    if (overcount_.size() < needed) {  // it was saved where these steps did not apply
      overcount_.setZero(needed);
    }
  }

 private:
  Estimator& estimator_;
  bool averages_;
  bool apply_;
  double shrinkage_;
  double scale_ = 1;
  double scales_ = 0;
  std::int64_t unsettled_ = 0;  ///< steps since the last `settle`
  Vector overcount_;
  PrimalDual part_;  ///< on the support
  EvaluationBuffer estimate_{Shape{}};
};

}  // namespace pmqs::pmqsopt

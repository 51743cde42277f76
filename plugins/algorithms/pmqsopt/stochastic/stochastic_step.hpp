#pragma once

#include "pmqsopt/stochastic/adaptive_metric.hpp"
#include "pmqsopt/stochastic/dual_ascent.hpp"

namespace pmqs::pmqsopt {

/// A PMQSopt step that needs no exact pass, and the gradient of one weighted sum. Its multipliers
/// are taken at d = 0, so the subproblem has no constraints, and a step is O(n + p).
class StochasticStep {
 public:
  StochasticStep(Host& host, Batches& batches)
      : host_(host),
        batches_(batches),
        projector_(host.projector()),
        solver_(host.solver()),
        x_(start_of(host)),
        previous_(x_),
        metric_(x_,
                host.provides("projector.separable") && host.provides("solver.low_rank_objective")),
        dual_(batches.shape(), start_multipliers_of(host)) {}

  [[nodiscard]] const Vector& x() const { return x_; }
  [[nodiscard]] const AdaptiveMetric& metric() const { return metric_; }
  [[nodiscard]] const DualAscent& dual() const { return dual_; }
  [[nodiscard]] std::int64_t taken() const { return taken_; }
  [[nodiscard]] double first_objective() const { return first_objective_; }

  void move_to(const Vector& x) { previous_ = x_ = x; }

  /// If the batch is not finite at x, it goes back and shortens the steps, or if it is not finite
  /// at the start either, it skips the batch. If that keeps happening the error passes.
  void take(const Batches::Sizes& sizes, Pace pace) {
    const Batch batch = batches_.next(sizes);
    try {
      advance(batch, pace);
      misses_ = std::max(misses_ - forgiven, 0.0);
    } catch (const Error& fault) {
      if (fault.status() != PMQS_NOT_FINITE || ++misses_ > most_misses) {
        throw;
      }
      const Vector start = start_of(host_);
      if (x_ != start && all_finite(batches_.values_or_infinity(start, batch))) {
        x_ = previous_;
        metric_.shorten();
      } else if (!std::exchange(has_skipped_, true)) {
        host_.log(LogLevel::warning,
                  std::string("on some batches ") + fault.what() +
                      ", even at the start, and steps skip those. If a function divides by a count "
                      "of the batch's rows, divide by their share of all rows instead");
      }
    }
  }

  void keep_state(State& state) {
    state(x_, previous_, metric_, dual_, first_objective_, mean_objective_, first_slope_, taken_,
          misses_, has_skipped_);
  }

 private:
  static constexpr double newest_objective = 0.1;  ///< in its running mean, as for the constraints
  static constexpr int most_misses = 30;           ///< shorten the steps a billionfold
  static constexpr double forgiven = 0.5;  ///< by a finite step, so that rare misses do not add up

  void advance(Batch batch, Pace pace) {
    const Index count = dual_.multipliers().size();
    const Index measured = dual_.next_to_measure();
    auto weights = weights_.leftCols(measured < 0 ? 1 : 2);
    weights.setZero();
    weights(0, 0) = 1;
    dual_.look_ahead(pace.dual_rate, weights.col(0).tail(count));
    if (measured >= 0) {
      weights(1 + measured, 1) = 1;
    }
    auto& [values, gradients] = estimate_;
    batches_.estimator().estimate_weighted(
        x_, batch, Weighting(weights, batches_.training_key(batch)),
        {{values.data(), values.size()}, {gradients.data(), x_.size(), weights.cols()}});

    first_objective_ = taken_ == 0 ? values[0] : first_objective_;
    mean_objective_ += newest_objective * (values[0] - mean_objective_);
    first_slope_ = first_slope_ > 0 ? first_slope_ : gradients.col(0).norm();
    metric_.observe(gradients.col(0));
    if (pace.may_lengthen) {
      metric_.lengthen(x_, gradients.col(0),
                       std::max(std::abs(first_objective_), std::abs(mean_objective_)));
    }
    if (measured >= 0) {
      constexpr double usual_share = 0.3;  // of its balance, for an active constraint's multiplier
      const double balance =
          (first_slope_ > 0 ? first_slope_ : 1) / std::max(gradients.col(1).norm(), tiny);
      dual_.measure(measured, metric_.response(gradients.col(1), usual_share * balance), balance);
    }
    dual_.update(values.tail(count), pace, metric_.length());
    solve(pace.share * metric_.length());
    ++taken_;
  }

  void solve(double length) {
    wide_assign(estimate_.gradients.col(0), length * metric_.slope());
    const Symmetric matrix = metric_.matrix();
    const VectorView none(nullptr, 0);
    Vector no_multipliers;
    solver_.solve({.domain = projector_,
                   .center = {x_.data(), x_.size()},
                   .constraint_values = none,
                   .gradients = {estimate_.gradients.data(), x_.size(), 1},
                   .curvatures = {&matrix, 1},
                   .multipliers = none,
                   .penalties = none,
                   .equality = {},
                   .proximal_weight = metric_.proximal_weight()},
                  previous_, no_multipliers);
    std::swap(x_, previous_);
  }

  Host& host_;
  Batches& batches_;
  Projector& projector_;
  Solver& solver_;
  Vector x_;
  Vector previous_;
  AdaptiveMetric metric_;
  DualAscent dual_;
  Matrix weights_{batches_.shape().function_count(), 2};
  EvaluationBuffer estimate_{batches_.shape(), 2};
  double first_objective_ = 0;
  double mean_objective_ = 0;
  double first_slope_ = 0;
  std::int64_t taken_ = 0;
  double misses_ = 0;
  bool has_skipped_ = false;
};

}  // namespace pmqs::pmqsopt

#include <cmath>
#include <utility>
#include <vector>

#include "pmqs/export.hpp"
#include "pmqs/planning.hpp"
#include "pmqs/residuals.hpp"

namespace pmqs {
namespace {

/// Slacks s ≥ 0 turn the inequalities into c(z) = g(x) + s = 0, with z = (x, s). Outer step k
/// minimises f + yᵀc + β/2 ‖c‖² by PStorm, moves y along an estimate of c, and raises β. One step
/// of this class is one inner step.
class StocIalm final : public Algorithm, public Resumable {
 public:
  StocIalm(const Options& options, Host& host)
      : estimator_(host.estimator()),
        projector_(host.projector()),
        shape_(estimator_.shape()),
        count_(shape_.constraint_count()),
        sizes_(shape_.strata.size(), options["batch"].integer()),
        large_sizes_(shape_.strata.size(), 10 * options["batch"].integer()),
        steps_(horizon(host.settings(), 4 * batch_cost(sizes_))),
        smoothness_(options["smoothness"].number()),
        growth_(options["growth"].number()),
        dual_step_(options["dual_step"].number()),
        penalty_(options["penalty"].number()),
        inner_steps_(options["inner_steps"].number()),
        evaluation_(shape_),
        point_(Vector::Zero(shape_.dimension + count_)),
        duals_(start_multipliers_of(host)),
        mean_forces_(duals_) {
    point_.head(shape_.dimension) = start_of(host);
  }

  [[nodiscard]] Plan plan() const override { return {.iterations = steps_}; }

  Verdict step() override {
    if (inner_taken_ >= inner_steps_) {
      finish_outer_step();
    }
    if (inner_taken_ == 0) {
      direction_.setZero(point_.size());
      add_gradient(point_, large_sizes_, 1);
      draws_ += 2;
    }
    const double lipschitz = smoothness_ * (1 + penalty_) / 2;
    const auto length_at = [&](double t) { return std::cbrt(4 / (t + 4)) / (8 * lipschitz); };
    const double length = length_at(inner_taken_);  // ηₜ
    const double squared = std::pow(length * lipschitz, 2);
    const double forgetting =
        (1 + 24 * squared - length_at(inner_taken_ + 1) / length) / (1 + 4 * squared);  // δₜ

    next_ = point_ - length * direction_;
    project(next_);
    add_gradient(point_, sizes_, -1);
    direction_ *= 1 - forgetting;
    add_gradient(next_, sizes_, 1);
    draws_ += 2;
    std::swap(point_, next_);
    ++inner_taken_;
    mean_forces_ += 4 / (++taken_ + 3) * (forces_ - mean_forces_);
    return Verdict::running;
  }

  /// y changes only between outer steps, and then by β times a noisy ĉ. A mean of the w = y + βc
  /// that weighs the latest most is the better estimate of λ.
  void current(VectorOut x, VectorOut multipliers) const override {
    x = point_.head(shape_.dimension);
    for (Index i = 0; i < count_; ++i) {
      multipliers[i] =
          shape_.constraints[i].equality ? mean_forces_[i] : std::max(mean_forces_[i], 0.0);
    }
  }

  [[nodiscard]] Remarks remarks() const override {
    return {"", {{"outer_steps", outer_taken_}, {"beta", penalty_}}};
  }

  void keep_state(State& state) override {
    state.version(1);
    state(penalty_, inner_steps_, inner_taken_, outer_taken_, taken_, draws_, point_, duals_,
          mean_forces_, direction_);
  }

 private:
  void project(Vector& point) {
    projector_.project(point.head(shape_.dimension));
    for (Index i = 0; i < count_; ++i) {
      double& slack = point[shape_.dimension + i];
      slack = shape_.constraints[i].equality ? 0 : std::max(slack, 0.0);
    }
  }

  /// Leaves c(z), estimated on the draw `draws_`, in `forces_`.
  void estimate_residual(const Vector& point, const std::vector<std::int64_t>& sizes) {
    estimator_.estimate(point.head(shape_.dimension), {draws_, sizes}, evaluation_.view());
    forces_ = evaluation_.values.tail(count_) + point.tail(count_);
  }

  /// Adds sign · (∇F + Jᵀw, w). The values in w and the gradients come from independent batches.
  void add_gradient(const Vector& point, const std::vector<std::int64_t>& sizes, double sign) {
    estimate_residual(point, sizes);
    forces_ = duals_ + penalty_ * forces_;
    estimator_.estimate(point.head(shape_.dimension), {draws_ + 1, sizes}, evaluation_.view());
    gradient_.resize(shape_.dimension);
    lagrangian_gradient(evaluation_.gradients, forces_, gradient_);
    direction_.head(shape_.dimension) += sign * gradient_;
    direction_.tail(count_) += sign * forces_;
  }

  void finish_outer_step() {
    estimate_residual(point_, large_sizes_);
    ++draws_;
    if (const double size = forces_.norm(); size > 0) {
      duals_ += std::min(penalty_, dual_step_ / size) * forces_;
    }
    penalty_ *= growth_;
    inner_steps_ *= growth_;
    inner_taken_ = 0;
    ++outer_taken_;
  }

  Estimator& estimator_;
  Projector& projector_;
  const Shape& shape_;
  Index count_;  ///< p
  std::vector<std::int64_t> sizes_;
  std::vector<std::int64_t> large_sizes_;
  std::int64_t steps_;
  double smoothness_;  ///< L₀
  double growth_;
  double dual_step_;  ///< γ
  double penalty_;    ///< β
  double inner_steps_;
  double inner_taken_ = 0;
  double outer_taken_ = 0;
  double taken_ = 0;
  std::uint64_t draws_ = 0;
  EvaluationBuffer evaluation_;
  Vector point_;  ///< z
  Vector next_;
  Vector duals_;   ///< y
  Vector forces_;  ///< w
  Vector mean_forces_;
  Vector gradient_;
  Vector direction_;  ///< d
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::StocIalm)

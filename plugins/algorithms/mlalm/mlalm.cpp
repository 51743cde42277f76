#include <cmath>
#include <utility>
#include <vector>

#include "pmqs/export.hpp"
#include "pmqs/planning.hpp"

namespace pmqs {
namespace {

/// With D(x, λ) = ∇F + Σ [λ_i + βg_i]₊ ∇g_i on a new batch:
///   dₜ = D(xₜ, λₜ) + (1 − a)(dₜ₋₁ − D(xₜ₋₁, λₜ₋₁));   xₜ₊₁ = Π(xₜ − η dₜ);   λ_i += ρ
///   max(g_i(xₜ₊₁), −λ_i/β).
/// The update of λ opens the next step, and shares that step's estimate of g.
class Mlalm final : public Algorithm, public Resumable {
 public:
  Mlalm(const Options& options, Host& host)
      : estimator_(host.estimator()),
        projector_(host.projector()),
        shape_(estimator_.shape()),
        exact_(options["constraints"].text() == "exact"),
        sizes_(shape_.strata.size(), options["batch"].integer()),
        whole_(fullest_sizes(shape_, 0)),
        steps_(horizon(host.settings(), exact_ ? 2 * batch_cost(sizes_) + host.settings().pass_size
                                               : 4 * batch_cost(sizes_))),
        step_length_(options["step"].number() * std::pow(steps_, -0.25)),
        penalty_(options["penalty"].number() * std::pow(steps_, 0.25)),
        dual_step_(options["dual_step"].number() * penalty_),
        momentum_(options["momentum"].number()),
        now_{start_of(host), start_multipliers_of(host), EvaluationBuffer(shape_)},
        before_(now_),
        slopes_(shape_),
        direction_(Vector::Zero(shape_.dimension)) {
    if (exact_ && shape_.has_stream()) {
      options["constraints"].refuse(R"(cannot be "exact" for a stream; use "sampled")");
    }
  }

  [[nodiscard]] Plan plan() const override { return {.iterations = steps_}; }

  Verdict step() override {
    estimate_constraints(now_);
    if (taken_ > 0) {
      update_multipliers();
      if (!exact_) {
        estimate_constraints(before_);
      }
      add_direction(before_, -1);
      direction_ *= 1 - momentum_;
    }
    add_direction(now_, 1);
    before_.x = now_.x - step_length_ * direction_;
    projector_.project(before_.x);
    before_.multipliers = now_.multipliers;
    std::swap(now_, before_);
    ++taken_;
    return Verdict::running;
  }

  void current(VectorOut x, VectorOut multipliers) const override {
    x = now_.x;
    multipliers = now_.multipliers;
  }

  [[nodiscard]] Remarks remarks() const override {
    return {"", {{"eta", step_length_}, {"beta", penalty_}, {"rho", dual_step_}}};
  }

  void keep_state(State& state) override {
    state.version(1);
    state(now_, before_, direction_, taken_);
  }

 private:
  struct Point {
    Vector x;
    Vector multipliers;
    EvaluationBuffer constraints;

    void keep_state(State& state) { state(x, multipliers, constraints); }
  };

  void estimate_constraints(Point& point) {
    estimator_.estimate(point.x, {2 * taken_ + 1, exact_ ? whole_ : sizes_},
                        point.constraints.view());
  }

  /// [λ_i + βg_i]₊, or without the bracket for an equality.
  [[nodiscard]] double shifted(const Point& point, Index i) const {
    const double value = point.multipliers[i] + penalty_ * point.constraints.values[i + 1];
    return shape_.constraints[i].equality ? value : std::max(value, 0.0);
  }

  void update_multipliers() {
    for (Index i = 0; i < shape_.constraint_count(); ++i) {
      now_.multipliers[i] += dual_step_ / penalty_ * (shifted(now_, i) - now_.multipliers[i]);
    }
  }

  void add_direction(const Point& point, double sign) {
    estimator_.estimate(point.x, {2 * taken_, sizes_}, slopes_.view());
    const Matrix& jacobian = exact_ ? point.constraints.gradients : slopes_.gradients;
    direction_ += sign * slopes_.gradients.col(0);
    for (Index i = 0; i < shape_.constraint_count(); ++i) {
      direction_ += (sign * shifted(point, i)) * jacobian.col(i + 1);
    }
  }

  Estimator& estimator_;
  Projector& projector_;
  const Shape& shape_;
  bool exact_;
  std::vector<std::int64_t> sizes_;
  std::vector<std::int64_t> whole_;
  std::int64_t steps_;  ///< T
  double step_length_;  ///< η
  double penalty_;      ///< β
  double dual_step_;    ///< ρ
  double momentum_;     ///< a
  Point now_;
  Point before_;
  EvaluationBuffer slopes_;
  Vector direction_;  ///< d
  std::uint64_t taken_ = 0;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Mlalm)

#include <cmath>
#include <limits>
#include <utility>

#include "pmqs/sdk.hpp"

namespace pmqs {
namespace {

constexpr double rounding = 8 * std::numeric_limits<double>::epsilon();

/// φ and what goes with it at one point.
struct Iterate {
  Vector x;
  Vector gradient;
  Vector multipliers;
  double value = 0;
  double value_size = 0;     ///< of the terms of φ, which sets its rounding error
  double gradient_size = 0;  ///< likewise
  double distance = 0;       ///< ‖d‖
};

class Apg final : public Solver {
 public:
  explicit Apg(const Options& options)
      : tolerance_(options["tolerance"].number()),
        growth_(options["backtracking"].number()),
        max_iterations_(options["max_iterations"].integer()) {}

  SolveReport solve(const Subproblem& subproblem, VectorOut x, VectorOut multipliers) override {
    const double convexity =
        subproblem.proximal_weight + std::max(subproblem.curvatures[0].scalar, 0.0);
    lipschitz_ = convexity;
    previous_ = search_.x = subproblem.center;
    SolveReport report;
    double since_restart = 0;  // k
    while (!report.converged && report.iterations < max_iterations_) {
      ++report.iterations;
      evaluate(subproblem, search_);
      const double moved = gradient_step(subproblem);
      if (!std::isfinite(moved)) {
        break;
      }
      // The gradient mapping L·moved bounds the error in d by about mapping/convexity.
      report.converged = lipschitz_ * moved <= tolerance_ * convexity * next_.distance ||
                         moved <= rounding * (next_.x.norm() + next_.gradient_size / lipschitz_);
      const bool uphill = (search_.x - next_.x).dot(next_.x - previous_) > 0;
      since_restart = uphill ? 0 : since_restart;
      search_.x = next_.x + since_restart / (since_restart + 3) * (next_.x - previous_);
      previous_ = next_.x;
      ++since_restart;
    }
    x = next_.x;
    multipliers = next_.multipliers;
    return report;
  }

 private:
  /// Backtracks to a projected gradient step from `search_` to `next_`, and returns its length.
  double gradient_step(const Subproblem& subproblem) {
    while (true) {
      next_.x = search_.x - search_.gradient / lipschitz_;
      subproblem.domain.project(next_.x);
      evaluate(subproblem, next_);
      const auto step = next_.x - search_.x;
      const double squared = step.squaredNorm();
      // When rounding swamps the difference of values, the gradients give the same curvature.
      const bool values_resolve = lipschitz_ * squared > 1e6 * rounding * next_.value_size;
      const double bend = values_resolve
                              ? 2 * (next_.value - search_.value - search_.gradient.dot(step))
                              : (next_.gradient - search_.gradient).dot(step);
      const double noise = rounding * next_.gradient_size * std::sqrt(squared);
      if (!(bend > (1 + 1e-5) * lipschitz_ * squared + noise)) {
        return std::sqrt(squared);
      }
      // φ is quartic, so the curvature over a long step overstates that over a short one.
      lipschitz_ = std::max(growth_ * lipschitz_, std::min(bend / squared, 10 * lipschitz_));
    }
  }

  void evaluate(const Subproblem& subproblem, Iterate& at) {
    const auto objective = subproblem.gradients.col(0);
    step_ = at.x - subproblem.center;
    at.distance = step_.norm();
    at.gradient = subproblem.proximal_weight * step_;
    add_product(subproblem.curvatures[0], step_, 1, at.gradient);
    at.value = (objective + 0.5 * at.gradient).dot(step_);
    at.gradient += objective;
    at.gradient_size = objective.norm();
    at.value_size = std::abs(at.value) + at.gradient_size * at.distance;
    at.multipliers.resize(subproblem.multipliers.size());
    for (Index i = 0; i < at.multipliers.size(); ++i) {
      add_penalty(subproblem, i, at);
    }
  }

  void add_penalty(const Subproblem& subproblem, Index i, Iterate& at) {
    const auto slope = subproblem.gradients.col(i + 1);
    const Symmetric& curvature = subproblem.curvatures[i + 1];
    double bend = curvature.scalar * at.distance * at.distance;
    if (!is_scalar(curvature)) {
      bent_.setZero(step_.size());
      add_product(curvature, step_, 1, bent_);
      bend = bent_.dot(step_);
    }
    const double model = subproblem.constraint_values[i] + slope.dot(step_) + bend / 2;
    const double multiplier = at.multipliers[i] = subproblem.updated_multiplier(i, model);
    if (multiplier == 0) {
      return;
    }
    const double penalty = multiplier * multiplier / (2 * subproblem.penalties[i]);
    const double force = std::abs(multiplier) * slope.norm();
    at.value += penalty;
    at.value_size +=
        penalty + std::abs(multiplier * subproblem.constraint_values[i]) + force * at.distance;
    at.gradient_size += force;
    if (is_scalar(curvature)) {
      at.gradient += multiplier * (slope + curvature.scalar * step_);
    } else {
      at.gradient += multiplier * (slope + bent_);
    }
  }

  double tolerance_;
  double growth_;  ///< η
  std::int64_t max_iterations_;
  double lipschitz_ = 0;  ///< L
  Iterate search_;        ///< yᵏ
  Iterate next_;          ///< xᵏ⁺¹
  Vector previous_;       ///< xᵏ
  Vector step_;           ///< d
  Vector bent_;           ///< Σ_i d
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Apg)

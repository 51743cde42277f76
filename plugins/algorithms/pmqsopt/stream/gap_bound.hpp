#pragma once

#include "pmqsopt/steps/step.hpp"
#include "pmqsopt/stream/fresh_sample.hpp"

namespace pmqs::pmqsopt {

/// How far a stage's solution may be above the minimum of the expectations, by its causes.
struct GapBound {
  /// Normal deviations. Each of the two kinds of noise exceeds so many in 2.5% of the runs.
  static constexpr double quantile = 2;

  /// The fall of the Lagrangian since the last stage, which the new samples have caused. If they
  /// are as many as the old ones, it has the same distribution as the gap that all of them leave.
  double fall = 0;
  double hidden = 0;       ///< the gain along one line that the gradient's noise could hide
  double constraints = 0;  ///< the price of their back-offs, and of their noise
  double unsolved = 0;     ///< what the stage's steps have left

  /// With `growth` times the samples.
  [[nodiscard]] double total(double growth = 1) const {
    return std::pow(std::sqrt(fall) + std::sqrt(hidden), 2) / growth +
           constraints / std::sqrt(growth) + unsolved;
  }
};

/// Estimates what noise in the Lagrangian's gradient could hide at the anchor.
class HiddenGain : public WorkspaceUser {
 public:
  HiddenGain(Workspace& work, const FreshSample& sample)
      : WorkspaceUser(work),
        noise_(sample.gradient_noise() / std::sqrt(samples_.effective_size())) {}

  /// On the line to a point where the Lagrangian is higher by `rise`, taken as a parabola that ends
  /// there.
  [[nodiscard]] double towards(const Vector& x, double rise, Index unused_group = -1) const {
    const double error = error_towards(x, unused_group);
    return error > 2 * rise ? error - rise : rise > 0 ? error * error / (4 * rise) : 0;
  }

  /// A solution in a corner of the feasible set does not move from stage to stage, even if another
  /// corner may be better. So this tilts the objective by each group's noise, takes a long step,
  /// and evaluates the most threatening of those points.
  double in_other_corners() {
    constexpr double reach = 10;       // of a step that nothing holds back, in lengths of x
    constexpr double stiffness = 1e4;  // σ ‖gradient‖² / α
    constexpr Index evaluated = 2;
    const double length = reach * scaling_.typical_length(anchor_.x);
    const Vector inverse_squares = scaling_.inverse_slopes(anchor_).cwiseAbs2();
    const std::vector<std::int64_t> batch = samples_.equal_sizes(1);
    Vector gradient(shape_.dimension);
    lagrangian_gradient(anchor_.at.gradients, anchor_.multipliers, gradient);
    std::vector<std::tuple<double, Index, Vector>> threats;
    for (Index group = 0; group < noise_.cols(); ++group) {
      const Vector tilt = GapBound::quantile * std::sqrt(noise_.cols()) * noise_.col(group);
      if (const double proximal = tilt.norm() / length;
          tilt.norm() > rounding * scaling_.slopes()[0]) {
        EvaluationBuffer tilted = anchor_.at;
        tilted.gradients.col(0) += tilt;
        PrimalDual point{anchor_.x, anchor_.multipliers};
        work_.proximal_step.take(point, tilted, {0, batch},
                                 {proximal, stiffness * proximal * inverse_squares, {}, true});
        const double threat = error_towards(point.x, group) - gradient.dot(point.x - anchor_.x);
        threats.emplace_back(threat, group, std::move(point.x));
      }
    }
    std::ranges::stable_sort(threats, std::greater{}, [](auto& each) { return std::get<0>(each); });
    double gain = 0;
    for (Index count = 0; const auto& [threat, group, x] : threats) {
      Anchor there{x, anchor_.multipliers, anchor_.at};
      if (threat > 0 && ++count <= evaluated && problem_.try_evaluate(there)) {
        const Vector change = there.at.values - anchor_.at.values;
        const double rise = change[0] + anchor_.multipliers.dot(change.tail(change.size() - 1));
        gain = std::max(gain, towards(x, std::max(rise, 0.0), group));
      }
    }
    return gain;
  }

 private:
  static constexpr double rounding = 1e-12;

  /// A group that has chosen the direction would overstate the noise along it.
  [[nodiscard]] double error_towards(const Vector& x, Index unused_group) const {
    Vector errors = noise_.transpose().lazyProduct(x - anchor_.x);
    if (unused_group >= 0) {
      errors[unused_group] = 0;
    }
    return GapBound::quantile * errors.norm();
  }

  Matrix noise_;  ///< of all the samples so far
};

}  // namespace pmqs::pmqsopt

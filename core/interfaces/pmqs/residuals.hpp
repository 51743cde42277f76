// The KKT residuals. The host's verdict, the metrics and the algorithms all use these.
#pragma once

#include <algorithm>
#include <cmath>

#include "pmqs/projector.hpp"
#include "pmqs/shape.hpp"

namespace pmqs {

/// [g]₊ for an inequality, |g| for an equality.
inline double violation_of(const Constraint& constraint, double value) {
  return constraint.equality ? std::abs(value) : std::max(value, 0.0);
}

/// What a function with this slope changes by over a millionth of x's length. Where a stream is
/// judged by standard errors, it is the least such error: a function may have no noise at all.
inline double value_resolution(double slope, double length) { return 1e-6 * slope * length; }

/// The same, given the standard error. The sum over single variables is the finer measure, as it
/// does not depend on their units. Only a function without noise needs the other.
inline double value_resolution(VectorIn gradient, VectorIn x, VectorIn start, double error) {
  const double sum = gradient.cwiseAbs().dot(x.cwiseAbs().cwiseMax((x - start).cwiseAbs()));
  const double length = std::max(x.norm(), (x - start).norm());
  const bool has_noise = error > 1e-12 * sum;
  return has_noise ? value_resolution(sum, 1)
                   : value_resolution(gradient.norm(), length > 0 ? length : 1);
}

/// ∇f + Σ λ_i ∇g_i, from the columns ∇f, ∇g_1, …
template <class Gradients>
void lagrangian_gradient(const Gradients& gradients, VectorIn multipliers, VectorOut gradient) {
  wide_assign(gradient, gradients.col(0));
  for (Index i = 0; i < multipliers.size(); ++i) {
    if (multipliers[i] != 0) {
      wide_assign(gradient, gradient + multipliers[i] * gradients.col(i + 1));
    }
  }
}

/// R_α = α (x − Π(x − gradient/α)), in a form that a large x cannot round to zero.
inline Vector gradient_mapping(Projector& projector, VectorIn x, VectorIn gradient,
                               double weight = 1) {
  const Vector moved = x - gradient / weight;
  Vector projected = moved;
  projector.project(projected);
  return gradient + weight * (moved - projected);
}

struct Residuals {
  double stationarity = 0;     ///< ‖R_1‖ of the Lagrangian
  double violation = 0;        ///< the largest over the constraints
  double complementarity = 0;  ///< Σ |λ_i g_i| over the inequalities

  [[nodiscard]] double largest() const {
    return std::max({stationarity, violation, complementarity});
  }
};

/// `values` holds f and then the g_i at x, and `gradient` is that of the Lagrangian.
inline Residuals lagrangian_residuals(const Shape& shape, Projector& projector, VectorIn x,
                                      VectorIn multipliers, VectorIn values, VectorIn gradient) {
  Residuals residuals{.stationarity = gradient_mapping(projector, x, gradient).stableNorm()};
  for (Index i = 0; i < multipliers.size(); ++i) {
    const Constraint& constraint = shape.constraints[i];
    residuals.violation = std::max(residuals.violation, violation_of(constraint, values[i + 1]));
    if (!constraint.equality) {
      residuals.complementarity += std::abs(multipliers[i] * values[i + 1]);
    }
  }
  return residuals;
}

/// `values` and `gradients` hold f and then the g_i at x.
template <class Gradients>
Residuals kkt_residuals(const Shape& shape, Projector& projector, VectorIn x, VectorIn multipliers,
                        VectorIn values, const Gradients& gradients) {
  Vector gradient(x.size());
  lagrangian_gradient(gradients, multipliers, gradient);
  return lagrangian_residuals(shape, projector, x, multipliers, values, gradient);
}

}  // namespace pmqs

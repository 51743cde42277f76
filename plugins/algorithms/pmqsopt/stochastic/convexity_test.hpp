#pragma once

#include "pmqsopt/stochastic/batches.hpp"

namespace pmqs::pmqsopt {

/// Looks for a direction in which a batch's objective curves downwards at x. A network has one,
/// since its layers multiply. Its gradients then change too fast for an anchor.
///
/// The directions are those of conjugate gradients, as in Steihaug's method, and the curvature is a
/// difference of gradients along each. So a convex function cannot pass for a non-convex one.
inline bool has_negative_curvature(Batches& batches, Projector& projector, const Vector& x) {
  constexpr int most_rounds = 20;    // must first use up the few steep directions
  constexpr double batch_size = 32;  // has few of those, and all the rounds take under a pass
  constexpr double reach = 1e-2;     // of x; far enough for single precision
  constexpr double rounding = 1e-6;  // of a gradient in single precision

  const Batches::Sizes sizes = batches.sizes(batch_size);
  const Batch batch = batches.fresh(sizes);
  const Vector objective = Vector::Unit(batches.shape().function_count(), 0);
  EvaluationBuffer found(batches.shape(), 1);
  const auto gradient_at = [&](const Vector& point) -> Vector {
    batches.estimator().estimate_weighted(point, batch, Weighting(objective), found.view());
    return found.gradients.col(0);
  };
  const double radius = reach * (x.any() ? x.norm() : 1);
  try {
    const Vector gradient = gradient_at(x);
    Vector residual = -gradient;
    Vector direction = residual;
    for (int round = 0; round < most_rounds && direction.any(); ++round) {
      Vector point = x + radius * direction.normalized();
      projector.project(point);
      const Vector change = gradient_at(point) - gradient;
      const double curvature = change.dot(point - x);
      const double noise = rounding * (gradient.norm() + change.norm()) * radius;
      if (curvature <= noise) {
        return curvature < -noise;
      }
      const double square = residual.squaredNorm();
      residual -= square / change.dot(direction) * change;
      direction = residual + residual.squaredNorm() / square * direction;
    }
  } catch (const Error& fault) {
    if (fault.status() != PMQS_NOT_FINITE) {
      throw;
    }
  }
  return false;
}

}  // namespace pmqs::pmqsopt

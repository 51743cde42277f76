#pragma once

#include "batches.hpp"

namespace pmqs::pmqsopt {

/// Looks for a direction in which a batch's objective curves downwards at x. A network has one
/// wherever it starts, since its layers multiply. Its gradients then change too fast for an anchor.
///
/// These are power iterations on differences of gradients: first for the largest curvature L, and
/// then on L minus the Hessian. A convex function cannot pass for a non-convex one.
inline bool has_negative_curvature(Batches& batches, Projector& projector, const Vector& x) {
  constexpr int upward_rounds = 3;
  constexpr int downward_rounds = 10;
  constexpr double batch_size = 64;  // so that all the rounds take under a pass
  constexpr double reach = 1e-2;     // of x; far enough for single precision
  constexpr double clear = 1e-3;     // of L; less could be rounding error

  const Batches::Sizes sizes = batches.sizes(batch_size);
  const Batch batch = batches.fresh(sizes);
  const Vector objective = Vector::Unit(batches.shape().function_count(), 0);
  EvaluationBuffer found(batches.shape(), 1);
  const auto gradient_at = [&](const Vector& point) -> Vector {
    batches.estimator().estimate_weighted(point, batch, Weighting(objective), found.view());
    return found.gradients.col(0);
  };
  const double radius = reach * (x.any() ? x.norm() : 1);
  double largest = 0;
  try {
    const Vector gradient = gradient_at(x);
    Vector direction = -gradient;
    for (int round = 0; round < upward_rounds + downward_rounds; ++round) {
      Vector point = x + radius * direction.normalized();
      projector.project(point);
      const Vector move = point - x;
      const Vector change = gradient_at(point) - gradient;
      if (!move.any()) {
        return false;
      }
      largest = std::max(largest, change.norm() / move.norm());
      if (change.dot(move) < -clear * largest * move.squaredNorm()) {
        return true;
      }
      if (round + 1 == upward_rounds) {
        direction = -gradient;
      } else {
        direction = round < upward_rounds ? change : (largest * move - change).eval();
      }
    }
  } catch (const Error& fault) {
    if (fault.status() != PMQS_NOT_FINITE) {
      throw;
    }
  }
  return false;
}

}  // namespace pmqs::pmqsopt

#pragma once

#include "pmqs/views.hpp"

namespace pmqs {

/// Projects onto {x ≥ 0, Σ x_j = total}: x = [point − θ]₊. Michelot's iteration finds θ from below,
/// each round on the entries that are still above it.
inline void project_onto_simplex(VectorOut point, double total) {
  point.array() -= point.maxCoeff();  // so that large entries do not round `total` away
  double threshold = -total;
  for (Index previous = point.size() + 1;;) {
    const auto above = point.array() > threshold;
    const Index count = above.count();
    if (count == 0 || count >= previous) {
      break;
    }
    threshold = (above.select(point, 0).sum() - total) / static_cast<double>(count);
    previous = count;
  }
  point = (point.array() - threshold).max(0);
}

/// Multiplies `direction` by the Jacobian of a projection that lands on a face of the simplex or of
/// the l1 ball, at `projected`.
inline void differentiate_on_face(VectorIn projected, VectorOut direction) {
  const auto normal = projected.array().sign();
  const double along = (normal * direction.array()).sum() / normal.abs().sum();
  direction = normal.abs() * direction.array() - along * normal;
}

}  // namespace pmqs

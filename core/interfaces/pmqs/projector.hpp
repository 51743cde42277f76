#pragma once

#include "pmqs/abi.h"
#include "pmqs/views.hpp"

namespace pmqs {

/// Bounds and sparse rows. Its fields are described in abi.h.
using Polyhedron = pmqs_polyhedron;

/// It borrows the bounds.
inline Polyhedron polyhedron_of_box(const Vector& lower, const Vector& upper) {
  return {lower.size(), lower.data(), upper.data(), 0, nullptr, nullptr, nullptr, nullptr, nullptr};
}

/// The closed convex set X0.
class Projector {
 public:
  virtual ~Projector() = default;

  /// Replaces `point` by the nearest point of X0.
  virtual void project(VectorOut point) = 0;

  /// At least the largest distance within X0; infinite if X0 is unbounded.
  [[nodiscard]] virtual double diameter() const = 0;

  /// Multiplies `direction` by a generalised Jacobian of the projection at `point`, whose image is
  /// `projected`. The default takes a finite difference.
  virtual void differentiate(VectorIn point, VectorIn projected, VectorOut direction) {
    const double length = direction.norm();
    if (length == 0) {
      return;
    }
    const double step = 1e-8 * (1 + point.norm()) / length;
    direction = point + step * direction;
    project(direction);
    direction = (direction - projected) / step;
  }

  /// A projector that provides "projector.polyhedron" shows its set to a solver that asks.
  [[nodiscard]] virtual Polyhedron polyhedron() const { return {}; }

  /// One for each of those rows, in the projection of `point`: positive where the upper bound holds
  /// it back, and negative where the lower one does.
  virtual void row_multipliers(VectorIn /*point*/, VectorOut multipliers) { multipliers.setZero(); }
};

}  // namespace pmqs

#pragma once

#include "pmqs/views.hpp"

namespace pmqs {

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
};

}  // namespace pmqs

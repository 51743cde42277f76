#pragma once

#include <limits>

#include "pmqs/quadratic/kkt_system.hpp"

namespace pmqs::quadratic {

/// Minimise costᵀx + ½ Σ curvature_j x_j², with the variables and the rows of a KktSystem within
/// their bounds. A row with a softness δ may leave them, at the price of its distance squared over
/// 2δ. All vectors have that system's layout.
struct Programme {
  Vector cost;      ///< of the variables alone
  Vector diagonal;  ///< the curvatures, and then the softnesses
  Vector lower;
  Vector upper;
  double rounding = 0;  ///< the error in the bounds

  [[nodiscard]] Index variables() const { return cost.size(); }
  [[nodiscard]] Index rows() const { return diagonal.size() - cost.size(); }

  /// For a point (x, y): the Lagrangian's gradient without the variables' bounds, and then each
  /// row's value less the δy that it may exceed its bounds by.
  [[nodiscard]] Vector image(const KktSystem& system, const Vector& point) const {
    Vector found = system.couple(point);
    found.head(variables()) += cost + diagonal.cwiseProduct(point).head(variables());
    found.tail(rows()) -= diagonal.cwiseProduct(point).tail(rows());
    return found;
  }

  /// What the bounds are on: x, and then those values.
  [[nodiscard]] Vector bounded(const Vector& point, Vector image) const {
    image.head(variables()) = point.head(variables());
    return image;
  }
};

/// Which of its bounds a variable or a row is held at.
enum class Side : std::int8_t { lower = -1, neither, upper };

}  // namespace pmqs::quadratic

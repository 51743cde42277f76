#pragma once

#include <algorithm>
#include <vector>

#include "pmqs/projector.hpp"
#include "pmqs/random.hpp"
#include "pmqs/shape.hpp"
#include "pmqs/state.hpp"

namespace pmqs {

/// The bounds on single variables and the linear equalities that hold on X0, as found by projecting
/// a few points. For a box, a simplex and their products these are all of X0.
struct DomainFaces {
  Vector lower;
  Vector upper;
  Vector center;                ///< in X0, and off the bounds
  std::vector<Vector> normals;  ///< orthonormal; nᵀ(x − center) = 0 on X0

  /// `x` is any point of X0.
  void find(Projector& projector, bool separable, const Vector& x) {
    find_bounds(projector, separable, x);
    center = x;
    if (!separable) {
      find_normals(projector);
    }
  }

  /// Takes from `vector` its parts along an orthonormal basis.
  static void remove_parts(const std::vector<Vector>& basis, VectorOut vector) {
    for (const Vector& unit : basis) {
      vector -= unit.dot(vector) * unit;
    }
  }

  /// Of each variable from its nearer bound.
  [[nodiscard]] Vector distances(const Vector& x) const {
    return (x - lower).cwiseMin(upper - x).cwiseMax(0);
  }

  /// An orthonormal basis of the normals, once each variable is measured in its entry of `units`.
  [[nodiscard]] std::vector<Vector> normals_in(const Vector& units) const {
    std::vector<Vector> basis;
    for (const Vector& normal : normals) {
      Vector scaled = normal.cwiseProduct(units);
      remove_parts(basis, scaled);
      basis.push_back(scaled.stableNormalized());
    }
    return basis;
  }

  void keep_state(State& state) { state(lower, upper, center, normals); }

 private:
  /// A far point lands on a given bound half the time or more, so these cannot all miss it.
  static constexpr int far_points = 64;
  static constexpr double far = 1e6;  ///< in units of x; a farther bound does not matter
  static constexpr std::size_t most_normals = 50;  ///< each is a constraint of every subproblem
  static constexpr double inset = 0.1;      ///< of a distance, so that a move by it meets no bound
  static constexpr double rounding = 1e-6;  ///< of a move, well above a projection's error

  static Vector normal_vector(Random& random, Index size) {
    Vector drawn(size);
    std::generate_n(drawn.data(), size, [&] { return random.normal(); });
    return drawn;
  }
  static Vector projected(Projector& projector, Vector point) {
    projector.project(point);
    return point;
  }

  /// A bound is an extreme value on which several far points land.
  void find_bounds(Projector& projector, bool separable, const Vector& x) {
    lower = upper = x;
    Vector lower_hits = Vector::Zero(x.size());
    Vector upper_hits = lower_hits;
    Random random(1);
    for (int count = 0; count < far_points; ++count) {
      const Vector landed =
          projected(projector, x + far * std::max(x.norm(), 1.0) * normal_vector(random, x.size()));
      for (Index j = 0; j < x.size(); ++j) {
        lower_hits[j] = landed[j] < lower[j] ? 1 : lower_hits[j] + (landed[j] == lower[j] ? 1 : 0);
        upper_hits[j] = landed[j] > upper[j] ? 1 : upper_hits[j] + (landed[j] == upper[j] ? 1 : 0);
      }
      lower = lower.cwiseMin(landed);
      upper = upper.cwiseMax(landed);
    }
    for (Index j = 0; j < x.size(); ++j) {
      // On a simplex most variables never left their lower bound, yet they can.
      const bool seen_above = separable || upper[j] > lower[j];
      upper[j] = upper_hits[j] > 1 && seen_above ? upper[j] : infinity;
      lower[j] = lower_hits[j] > 1 ? lower[j] : -infinity;
    }
  }

  /// A small move from the center is cut back along the normals alone.
  void find_normals(Projector& projector) {
    const double size = center.cwiseAbs().mean();
    const Vector room = ((upper - lower) / 2).cwiseMin(inset * size);
    center = projected(projector, center.cwiseMax(lower + room).cwiseMin(upper - room));
    const double radius = inset * std::min(distances(center).minCoeff(), size);
    const auto cut_from = [&](const Vector& move) {
      return Vector(center + move - projected(projector, center + move));
    };
    Random random(2);
    while (radius > 0 && normals.size() < most_normals) {
      Vector normal = cut_from(radius * normal_vector(random, center.size()));
      remove_parts(normals, normal);
      if (normal.norm() < rounding * radius) {
        return;
      }
      normal = cut_from(size * normal.normalized());  // a long move leaves less rounding error
      remove_parts(normals, normal);
      const bool holds_both_ways = (cut_from(-normal) + normal).norm() < rounding * normal.norm();
      if (!holds_both_ways) {
        return;
      }
      normals.push_back(normal.normalized());
    }
  }
};

}  // namespace pmqs

#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <string>

#include "pmqs/host.hpp"
#include "pmqs/options.hpp"

namespace pmqs::pmqsopt {

/// Whether every |x_j| is at most `radius` in X0. The point of X0 nearest to a far point on an axis
/// is the one that reaches furthest along it.
inline bool lies_in_box(Projector& projector, Index dimension, double radius) {
  const double far = 1e6 * (radius + projector.diameter());
  Vector point;
  for (Index j = 0; j < dimension; ++j) {
    for (const double sign : {-1.0, 1.0}) {
      point = sign * far * Vector::Unit(dimension, j);
      projector.project(point);
      if (point.cwiseAbs().maxCoeff() > radius * (1 + 1e-12)) {
        return false;
      }
    }
  }
  return true;
}

/// Of Theorem 3.2, with γ₂ = ν_g + κ_g D₀ + κ_Σ D₀²/2 and κ_Σ = max L_j.
struct TheoremConstants {
  double beta;          ///< 2(L₀ + γ₂ Σ L_j) + 1
  double least_steps;   ///< (3.32): the first T above β², p(κ_g + κ_Σ D₀/2)²/β and (κ_Σ γ₂)⁴
  double least_margin;  ///< (3.33): √p κ_Σ, by which some point must meet every constraint
  double lemma_margin;  ///< (2.10): √p κ_Σ D₀², which Lemma 2.5 under the theorem asks for

  [[nodiscard]] std::string coverage(std::int64_t steps) const {
    std::array<char, 250> text{};
    std::snprintf(
        text.data(), text.size(),
        "Theorem 3.2 needs at least %.4g steps, which this run %s, and a point that meets "
        "every constraint by %.3g. Lemma 2.5, on which it rests, asks for %.3g.",
        least_steps, static_cast<double>(steps) < least_steps ? "lacks" : "has", least_margin,
        lemma_margin);
    return text.data();
  }
};

inline TheoremConstants theorem_constants(const Options& alpha, Host& host) {
  const Shape& shape = host.estimator().shape();
  const Bounds& bounds = shape.bounds;
  const double diameter = host.projector().diameter();
  if (std::isinf(diameter)) {
    alpha.refuse(
        R"(cannot be "theorem" with an unbounded X0; choose a bounded projector, or give a number)");
  }
  if (std::isfinite(bounds.radius) &&
      !lies_in_box(host.projector(), shape.dimension, bounds.radius)) {
    alpha.refuse(
        R"(cannot be "theorem": X0 reaches beyond the box in which the problem's bounds hold; give a number)");
  }
  double largest = 0;
  double total = 0;
  for (const Constraint& constraint : shape.constraints) {
    largest = std::max(largest, constraint.modulus);
    total += constraint.modulus;
  }
  const double gamma = bounds.constraint_norm + bounds.constraint_gradient * diameter +
                       largest * diameter * diameter / 2;
  const double constant = 2 * (bounds.objective_modulus + (total == 0 ? 0 : gamma * total)) + 1;
  if (std::isnan(constant)) {
    alpha.refuse(
        R"(cannot be "theorem": the problem does not declare its moduli and bounds; give a number)");
  }
  const auto count = static_cast<double>(shape.constraint_count());
  const double reach = bounds.constraint_gradient + largest * diameter / 2;
  const double bound = count == 0 ? constant * constant
                                  : std::max({constant * constant, count * reach * reach / constant,
                                              std::pow(largest * gamma, 4)});
  const double margin = std::sqrt(count) * largest;
  return {constant, std::floor(bound) + 1, margin, margin * diameter * diameter};
}

}  // namespace pmqs::pmqsopt

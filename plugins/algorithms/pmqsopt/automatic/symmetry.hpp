// The signs that a descent's steps have not tried every direction.
#pragma once

#include <algorithm>
#include <vector>

#include "descent.hpp"
#include "trial_points.hpp"

namespace pmqs::pmqsopt {

/// A symmetry survives rounding to about this, and chance seldom comes so close.
inline constexpr double tie = 1e-9;

inline bool is_at_start(const Descent& descent) {
  const Vector& x = descent.anchor().x;
  return descent.landscape().distance_from_origin(x) <= tie * x.norm();
}

/// Those that the Lagrangian's gradient does not press against the edge of X0.
inline std::vector<Index> free_variables(const Descent& descent) {
  constexpr double least_pressure = 1e-4;  // beside the largest gradient seen
  const Landscape& landscape = descent.landscape();
  const Anchor& anchor = descent.anchor();
  Vector gradient(anchor.x.size());
  lagrangian_gradient(anchor.at.gradients, anchor.multipliers, gradient);
  gradient /= std::max(landscape.slopes()[0], 1e-100);
  Random random(1);
  const Vector nudge = least_pressure * normal_vector(random, anchor.x.size());
  const double length = landscape.reach(anchor.x);
  const Vector freedom = projected(landscape.projector(), anchor.x - length * (gradient + nudge)) -
                         projected(landscape.projector(), anchor.x - length * (gradient - nudge));
  std::vector<Index> variables;
  for (Index j = 0; j < freedom.size(); ++j) {
    if (freedom[j] != 0) {
      variables.push_back(j);
    }
  }
  return variables;
}

/// Whether a free variable is still at its start, or two have the same size.
inline bool shows_symmetry(const Descent& descent) {
  const Vector& x = descent.anchor().x;
  const double rounding = tie * x.norm();
  std::vector<double> sizes;
  for (const Index j : free_variables(descent)) {
    if (std::abs(x[j] - descent.landscape().origin()[j]) <= rounding) {
      return true;
    }
    sizes.push_back(std::abs(x[j]));
  }
  std::ranges::sort(sizes);
  return std::ranges::adjacent_find(sizes, [](double smaller, double larger) {
           return larger - smaller <= tie * larger;
         }) != sizes.end();
}

}  // namespace pmqs::pmqsopt

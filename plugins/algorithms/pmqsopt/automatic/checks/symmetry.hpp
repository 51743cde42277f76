// The signs that the steps have not tried every direction.
#pragma once

#include "../steps/step.hpp"

namespace pmqs::pmqsopt {

/// A symmetry survives rounding to about this, and chance seldom comes so close.
inline constexpr double tie = 1e-9;

inline bool is_at_start(const Workspace& work) {
  const Vector& x = work.anchor.x;
  return work.problem.scaling().distance_from_origin(x) <= tie * x.norm();
}

/// Those that the Lagrangian's gradient does not press against the edge of X0.
inline std::vector<Index> free_variables(const Workspace& work) {
  constexpr double least_pressure = 1e-4;  // beside the largest gradient seen
  const Scaling& scaling = work.problem.scaling();
  const Anchor& anchor = work.anchor;
  Vector gradient(anchor.x.size());
  lagrangian_gradient(anchor.at.gradients, anchor.multipliers, gradient);
  gradient /= std::max(scaling.slopes()[0], tiny);
  Random random(1);
  const Vector nudge = least_pressure * normal_vector(random, anchor.x.size());
  const double length = scaling.typical_length(anchor.x);
  const Vector freedom =
      projected(work.problem.projector(), anchor.x - length * (gradient + nudge)) -
      projected(work.problem.projector(), anchor.x - length * (gradient - nudge));
  std::vector<Index> variables;
  for (Index j = 0; j < freedom.size(); ++j) {
    if (freedom[j] != 0) {
      variables.push_back(j);
    }
  }
  return variables;
}

/// Whether a free variable is still at its start, or two have the same size.
inline bool shows_symmetry(const Workspace& work) {
  const Vector& x = work.anchor.x;
  const double rounding = tie * x.norm();
  std::vector<double> sizes;
  for (const Index j : free_variables(work)) {
    if (std::abs(x[j] - work.problem.scaling().origin()[j]) <= rounding) {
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

#pragma once

#include "pmqsopt/subproblem/proximal_step.hpp"

namespace pmqs::pmqsopt {

/// A Subproblem that owns its arrays, for a step with variables or constraints of its own.
struct LinearisedSubproblem {
  Index dimension;
  Index count;  ///< of constraints
  Matrix gradients = Matrix::Zero(dimension, 1 + count);
  Vector values = Vector::Zero(count);
  Vector multipliers = values;
  Vector penalties = values;
  std::vector<std::uint8_t> equality = std::vector<std::uint8_t>(count);
  std::vector<Symmetric> curvatures = std::vector<Symmetric>(1 + count);

  /// Moves `point.x` from the center to the solution. Returns whether the solver converged.
  bool solve(Solver& solver, Projector& domain, double proximal, PrimalDual& point) const {
    const Vector center = point.x;
    const MatrixView slopes(gradients.data(), dimension, 1 + count);
    const Subproblem subproblem{domain,     view_of(center),      view_of(values),    slopes,
                                curvatures, view_of(multipliers), view_of(penalties), equality,
                                proximal};
    point.multipliers.resize(count);
    return solver.solve(subproblem, point.x, point.multipliers).converged;
  }
};

}  // namespace pmqs::pmqsopt

#pragma once

#include "pmqsopt/problem/sampled_problem.hpp"

namespace pmqs::pmqsopt {

enum class Linearity : std::uint8_t { unknown, curved, piecewise };

/// How the functions look between the origin and x. They are piecewise linear if the gradients of a
/// small batch differ between two distant points, and not at all between two close ones. Curvature
/// is of no use on such a problem, and cuts describe it exactly. A short way may meet no kink.
inline Linearity linearity_towards(SampledProblem& problem, const Vector& x) {
  constexpr std::int64_t batch_size = 32;
  constexpr double close = 1e-5;  // of the way: seldom across a kink, yet beyond single precision
  constexpr double rounding = 1e-12;  // of a gradient
  constexpr std::uint64_t unused_draw = std::uint64_t{1} << 61U;
  const std::vector<std::int64_t> sizes = problem.samples().equal_sizes(batch_size);
  const Vector& origin = problem.scaling().origin();
  const auto gradients_at = [&](double share) {
    EvaluationBuffer at(problem.shape());
    problem.samples().estimator().estimate(origin + share * (x - origin), {unused_draw, sizes},
                                           at.view());
    return at.gradients;
  };
  const auto agree = [&](const Matrix& one, const Matrix& other) {
    return ((one - other).colwise().norm().array() <= rounding * one.colwise().norm().array())
        .all();
  };
  Linearity found = Linearity::curved;
  problem.stays_finite([&] {
    const Matrix near_origin = gradients_at(0.1);
    if (agree(near_origin, gradients_at(0.1 + close))) {
      found = agree(near_origin, gradients_at(1)) ? Linearity::unknown : Linearity::piecewise;
    }
  });
  return found;
}

}  // namespace pmqs::pmqsopt

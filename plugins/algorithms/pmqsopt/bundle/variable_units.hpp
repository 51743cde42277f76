#pragma once

#include "pmqsopt/problem/sampled_problem.hpp"

namespace pmqs::pmqsopt {

/// Each entry's size over the median size of those that are not 0. Rounding errors count as 0.
inline Vector ratios_to_median(const Vector& sizes) {
  const double rounding = 1e-13 * sizes.maxCoeff();
  std::vector<double> seen;
  std::ranges::copy_if(sizes, std::back_inserter(seen),
                       [=](double each) { return each > rounding; });
  if (seen.empty()) {
    return sizes;
  }
  const auto median = seen.begin() + (std::ssize(seen) - 1) / 2;
  std::ranges::nth_element(seen, median);
  return (sizes.array() > rounding).select(sizes / *median, 0);
}

/// A unit for each variable, or nothing if all are 1. Cuts cannot learn a variable's unit as a
/// quasi-Newton matrix does. So a variable gets one if its slope is far off the typical one, in
/// every function that depends on it. A portfolio's threshold beside its weights is such a case.
inline Vector variable_units(SampledProblem& problem, const Vector& x) {
  constexpr std::int64_t batch_size = 32;
  constexpr double far_off = 300;
  constexpr std::uint64_t unused_draw = std::uint64_t{3} << 60U;
  const std::vector<std::int64_t> sizes = problem.samples().sizes_up_to(batch_size);
  EvaluationBuffer at(problem.shape());
  Matrix slopes = Matrix::Zero(x.size(), at.values.size());
  for (std::uint64_t draw = unused_draw; const Vector* point : {&x, &problem.scaling().origin()}) {
    problem.stays_finite([&] {
      problem.samples().estimator().estimate(*point, {draw++, sizes}, at.view());
      slopes += at.gradients.cwiseAbs();
    });
  }
  Vector least = Vector::Constant(x.size(), infinity);
  Vector most = Vector::Zero(x.size());
  for (Index k = 0; k < slopes.cols(); ++k) {
    const Vector ratios = ratios_to_median(slopes.col(k));
    least = (ratios.array() > 0).select(least.cwiseMin(ratios), least);
    most = most.cwiseMax(ratios);
  }
  Vector units = Vector::Ones(x.size());
  for (Index j = 0; j < x.size(); ++j) {
    if (most[j] > 0 && least[j] > far_off) {
      units[j] = 1 / least[j];
    } else if (most[j] > 0 && most[j] < 1 / far_off) {
      units[j] = 1 / most[j];
    }
  }
  return units.isOnes(0) ? Vector() : units;
}

}  // namespace pmqs::pmqsopt

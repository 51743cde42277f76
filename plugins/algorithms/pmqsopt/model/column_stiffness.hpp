#pragma once

#include "pmqs/estimator.hpp"

namespace pmqs::pmqsopt {

/// For each variable, about how much more curved the functions are in it than in a typical one.
///
/// On data, a column's unit scales the noise of that entry of the gradients, and its square scales
/// the curvature. Only a unit that is far off counts: the others, and all without data, get 1.
inline Vector column_stiffness(Estimator& estimator, VectorIn x) {
  constexpr int pairs = 4;                // of batches; only the order of magnitude is needed
  constexpr std::int64_t batch_size = 4;  // small, since the noise is what is measured
  constexpr double far_off = 1e4;     // in squares; the Hessian model soon learns a smaller ratio
  constexpr double rounding = 1e-26;  // in squares, as from a constant column
  constexpr std::uint64_t unused_draws = std::uint64_t{1} << 62U;
  const Shape& shape = estimator.shape();
  Vector stiffness = Vector::Ones(shape.dimension);
  if (std::ranges::none_of(shape.strata, &Stratum::row_set)) {
    return stiffness;
  }
  const std::vector<std::int64_t> sizes(shape.strata.size(), batch_size);
  EvaluationBuffer one(shape);
  EvaluationBuffer other(shape);
  Vector noise = Vector::Zero(shape.dimension);
  for (std::uint64_t pair = 0; pair < pairs; ++pair) {
    estimator.estimate(x, {unused_draws + 2 * pair, sizes}, one.view());
    estimator.estimate(x, {unused_draws + 2 * pair + 1, sizes}, other.view());
    for (Index k = 0; k < shape.function_count(); ++k) {
      const auto difference = one.gradients.col(k) - other.gradients.col(k);
      if (const double size = difference.squaredNorm(); size > 0) {
        noise += difference.cwiseAbs2() / size;
      }
    }
  }
  const double least = rounding * noise.maxCoeff();
  std::vector<double> seen;
  std::ranges::copy_if(noise, std::back_inserter(seen), [=](double each) { return each > least; });
  if (!seen.empty()) {
    const auto median = seen.begin() + (std::ssize(seen) - 1) / 2;
    std::ranges::nth_element(seen, median);
    stiffness = (noise.array() > far_off * *median).select(noise / *median, stiffness);
  }
  return stiffness;
}

}  // namespace pmqs::pmqsopt

#pragma once

#include "pmqsopt/problem/sample_set.hpp"

namespace pmqs::pmqsopt {

/// The exact penalty function f + Σ weight_i · violation_i, of the values of all functions.
struct MeritFunction {
  const Shape& shape;
  Vector weights = {};

  double operator()(VectorIn values) const { return values[0] + penalty(values); }

  [[nodiscard]] double penalty(VectorIn values) const {
    double sum = 0;
    for (Index i = 0; i < weights.size(); ++i) {
      sum += weights[i] * violation_of(shape.constraints[i], values[i + 1]);
    }
    return sum;
  }

  [[nodiscard]] double rounding_error(const Anchor& anchor) const {
    constexpr double roundings = 32;  // a mean over many samples loses a few bits
    const Vector sizes =
        anchor.at.values.cwiseAbs() +
        anchor.at.gradients.cwiseAbs().transpose().lazyProduct(anchor.x.cwiseAbs());
    return roundings * std::numeric_limits<double>::epsilon() *
           (sizes[0] + weights.dot(sizes.tail(weights.size())));
  }
};

}  // namespace pmqs::pmqsopt

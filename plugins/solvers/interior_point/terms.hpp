#pragma once

#include "pmqs/polyhedral_programme.hpp"

namespace pmqs::interior_point {

using Terms = PolyhedralProgramme::Terms;

/// With room for `count` dense rows, which are zeros without bounds at first.
inline Terms terms_at(Vector center, Index count) {
  const Index size = center.size();
  return {std::move(center),
          Vector::Zero(size),
          Vector::Zero(size),
          Matrix::Zero(size, count),
          Vector::Constant(count, -infinity),
          Vector::Constant(count, infinity),
          Vector::Zero(count)};
}

/// Makes the dense row k cost [λ + σ(value + rowᵀd)]₊² / (2σ).
inline void penalise(Terms& terms, Index k, double value, double multiplier, double penalty,
                     bool equality) {
  if (penalty > 0) {
    terms.softness[k] = 1 / penalty;
    terms.upper[k] = -value - multiplier / penalty;
    terms.lower[k] = equality ? terms.upper[k] : -infinity;
  } else {
    terms.cost += multiplier * terms.dense.col(k);
  }
}

}  // namespace pmqs::interior_point

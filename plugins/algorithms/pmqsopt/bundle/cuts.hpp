#pragma once

#include <algorithm>
#include <vector>

#include "pmqs/host.hpp"

namespace pmqs::pmqsopt {

/// A linearisation of a term. At the anchor plus d it is the term's value at the anchor, less
/// `error`, plus gradientᵀd.
struct Cut {
  std::int64_t point = 0;  ///< the number of the point where it was made
  double value = 0;        ///< there
  Vector gradient;
  double error = 0;
  double weight = 0;  ///< its multiplier in the last subproblem
  int idle_steps = 0;
  std::int64_t id = 0;  ///< of its gradient, for the solver

  void keep_state(State& state) { state(point, value, gradient, error, weight, idle_steps, id); }
};

/// A function, or one block of its samples. Its model is the maximum of its cuts.
struct Term {
  std::vector<Cut> cuts;
  double half_modulus = 0;  ///< of the weak convexity that has been seen

  void keep_state(State& state) {
    state(cuts, half_modulus);
    State::require(!cuts.empty());
  }
};

/// The model of the objective or of a constraint: the sum of its terms' models.
struct CutFunction {
  std::vector<Term> terms;
  double value = 0;  ///< at the anchor
  bool equality = false;
  double multiplier = 0;  ///< in the last subproblem

  /// From the anchor to the anchor plus d.
  [[nodiscard]] double change_at(const Vector& d) const {
    double sum = 0;
    for (const Term& term : terms) {
      double highest = -infinity;
      for (const Cut& cut : term.cuts) {
        highest = std::max(highest, dot(cut.gradient, d) - cut.error);
      }
      sum += highest;
    }
    return sum;
  }

  void keep_state(State& state) { state(terms, value, equality, multiplier); }
};

}  // namespace pmqs::pmqsopt

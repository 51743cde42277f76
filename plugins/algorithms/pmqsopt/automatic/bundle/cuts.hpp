#pragma once

#include <algorithm>
#include <vector>

#include "pmqs/state.hpp"
#include "pmqs/views.hpp"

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

  [[nodiscard]] double change_at(const Vector& d) const { return dot(gradient, d) - error; }

  void keep_state(State& state) { state(point, value, gradient, error, weight, idle_steps); }
};

/// A function, or one block of its samples. Its model is the maximum of its cuts.
struct Term {
  std::vector<Cut> cuts;
  /// The weights of the cuts add up to the function's multiplier. The key cut gets what the others
  /// leave, and so is no unknown of the subproblem.
  Index key = 0;
  double bend = 0;  ///< half the modulus of weak convexity that has been seen

  /// The highest cut at d, and its change.
  [[nodiscard]] std::pair<Index, double> highest_at(const Vector& d) const {
    std::pair<Index, double> best{0, cuts[0].change_at(d)};
    for (Index k = 1; k < std::ssize(cuts); ++k) {
      if (const double change = cuts[k].change_at(d); change > best.second) {
        best = {k, change};
      }
    }
    return best;
  }

  void keep_state(State& state) {
    state(cuts, key, bend);
    State::require(key >= 0 && key < std::ssize(cuts));
  }
};

/// The model of the objective or of a constraint: the sum of its terms' models.
struct CutFunction {
  std::vector<Term> terms;
  double value = 0;  ///< at the anchor
  bool equality = false;
  double multiplier = 0;
  double prior = 0;     ///< λ of the PMQSopt subproblem
  double softness = 0;  ///< its 1/σ
  double price = 0;     ///< of a violation, in the merit function
  bool is_active = false;

  [[nodiscard]] double model_at(const Vector& d) const {
    double sum = value;
    for (const Term& term : terms) {
      sum += term.highest_at(d).second;
    }
    return sum;
  }

  void keep_state(State& state) { state(terms, value, equality, multiplier, is_active); }
};

}  // namespace pmqs::pmqsopt

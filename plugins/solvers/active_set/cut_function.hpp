#pragma once

#include <vector>

#include "pmqs/cut_solver.hpp"
#include "pmqs/state.hpp"

namespace pmqs::active_set {

inline VectorView gradient_of(const pmqs_cut& cut, Index dimension) {
  return {cut.gradient, dimension};
}
inline double change_at(const pmqs_cut& cut, const Vector& d) {
  return dot(gradient_of(cut, d.size()), d) - cut.error;
}

struct Term {
  std::span<pmqs_cut> cuts;  ///< borrowed for one solve
  /// The weights of the cuts add up to the function's multiplier. The key cut gets what the others
  /// leave, and so is no unknown of the subproblem.
  Index key = 0;
  std::int64_t key_id = 0;  ///< finds `key` again in the next solve

  /// −1 if it has gone.
  [[nodiscard]] Index position_of(std::int64_t id) const {
    const auto found = std::ranges::find(cuts, id, &pmqs_cut::id);
    return found == cuts.end() ? -1 : found - cuts.begin();
  }

  /// The highest cut at d, and its change.
  [[nodiscard]] std::pair<Index, double> highest_at(const Vector& d) const {
    std::pair<Index, double> best{0, change_at(cuts[0], d)};
    for (Index k = 1; k < std::ssize(cuts); ++k) {
      if (const double change = change_at(cuts[k], d); change > best.second) {
        best = {k, change};
      }
    }
    return best;
  }

  void keep_state(State& state) { state(key_id); }
};

/// A pmqs_cut_function, with what the solver remembers of it.
struct CutFunction {
  std::vector<Term> terms;
  double value = 0;
  bool equality = false;
  double prior = 0;            ///< λ
  double inverse_penalty = 0;  ///< 1/σ
  double price = 0;
  double multiplier = 0;
  bool is_active = false;

  void keep_state(State& state) { state(terms, multiplier, is_active); }
};

}  // namespace pmqs::active_set

#pragma once

#include "pmqs/error.hpp"
#include "pmqs/solver.hpp"

namespace pmqs {

/// Equation (5.2) with Σ = 0, for models that are made of cuts. With d = x − center,
///
///   q_i(d) = value_i + Σ over its terms of the largest (gradientᵀd − error) of the term's cuts.
///
/// Minimise over X0:  q₀(d) + α/2 Σ (d_j / unit_j)² + Σ [λ_i + σ_i q_i(d)]₊² / (2σ_i).
/// An equality has no [·]₊. The σ_i are so large that the models are met if they can be.
struct CutSubproblem {
  Projector& domain;                             ///< X0, the same in each call
  VectorView center;                             ///< in X0
  VectorView units;                              ///< empty if all are 1
  std::span<const pmqs_cut_function> functions;  ///< the objective, then the constraints
  double proximal_weight;                        ///< α
  double accuracy;  ///< the duality gap that is enough, as a share of the gain that d promises
};

inline std::span<const pmqs_cut_term> terms_of(const pmqs_cut_function& function) {
  return {function.terms, static_cast<std::size_t>(function.term_count)};
}
inline std::span<pmqs_cut> cuts_of(const pmqs_cut_term& term) {
  return {term.cuts, static_cast<std::size_t>(term.cut_count)};
}

/// A solver that provides "solver.cuts". Each bundle of cuts has an object of its own, whose
/// subproblems differ by a few cuts, so it can go on from its last solution.
class CutSolver : public Solver {
 public:
  /// As `solve`. It also writes each cut's weight. Within a term the weights add up to the
  /// function's multiplier, or for the objective to 1. Only an equality's may be negative.
  virtual SolveReport solve_cuts(const CutSubproblem& subproblem, VectorOut x,
                                 VectorOut multipliers) = 0;

  /// One that also provides "solver.cuts_only" need not override this.
  SolveReport solve(const Subproblem& /*subproblem*/, VectorOut /*x*/,
                    VectorOut /*multipliers*/) override {
    throw InputError(R"(the solver takes only cuts; let its manifest provide "solver.cuts_only")");
  }
};

}  // namespace pmqs

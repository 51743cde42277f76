#pragma once

#include "pmqsopt/bundle/cuts.hpp"
#include "pmqsopt/subproblem/proximal_step.hpp"

namespace pmqs::pmqsopt {

/// Hands the subproblem of a bundle to the run's solver for cuts.
class CutStep {
 public:
  struct Weights {
    double proximal;     ///< α
    Vector multipliers;  ///< λ
    Vector penalties;    ///< σ
    Vector prices;       ///< of the violations, in the merit function
  };

  explicit CutStep(Host& host) : host_(host) {}

  /// Moves x from the anchor to the solution, and gives the functions their multipliers and the
  /// cuts their weights. Returns whether the solver converged.
  bool take(std::vector<CutFunction>& functions, const Vector& units, const Weights& weights,
            Vector& x) {
    constexpr double accuracy = 0.05;  // of the promised gain
    if (!solver_) {
      solver_ = host_.create_cut_solver();
    }
    lay_out(functions, weights);
    PrimalDual next{x, weights.multipliers};
    const SolveReport report = solver_->solve_cuts(
        {host_.projector(), view_of(x), view_of(units), functions_, weights.proximal, accuracy},
        next.x, next.multipliers);
    next.require_finite();
    x = std::move(next.x);
    const pmqs_cut* solved = cuts_.data();
    for (Index i = 0; CutFunction & function : functions) {
      function.multiplier = i == 0 ? 1 : next.multipliers[i - 1];
      ++i;
      for (Term& term : function.terms) {
        for (Cut& cut : term.cuts) {
          cut.weight = solved++->weight;
        }
      }
    }
    return report.converged;
  }

  void keep_state(State& state) {
    bool has_solver = solver_ != nullptr;
    state(has_solver);
    if (has_solver) {
      solver_ = state.is_restoring() ? host_.create_cut_solver() : std::move(solver_);
      state(*solver_);
    }
  }

 private:
  void lay_out(const std::vector<CutFunction>& functions, const Weights& weights) {
    cuts_.clear();
    terms_.clear();
    functions_.clear();
    for (const CutFunction& function : functions) {
      for (const Term& term : function.terms) {
        terms_.push_back({nullptr, std::ssize(term.cuts)});
        for (const Cut& cut : term.cuts) {
          cuts_.push_back({cut.id, cut.gradient.data(), cut.error, 0});
        }
      }
    }
    for (pmqs_cut* first = cuts_.data(); pmqs_cut_term & term : terms_) {
      term.cuts = std::exchange(first, first + term.cut_count);
    }
    for (const pmqs_cut_term* first = terms_.data(); const CutFunction& function : functions) {
      const Index count = std::ssize(function.terms);
      const auto entry = [i = std::ssize(functions_) - 1](const Vector& all) {
        return i < 0 ? 0 : all[i];
      };
      functions_.push_back({std::exchange(first, first + count), count, function.value,
                            function.equality ? 1 : 0, entry(weights.multipliers),
                            entry(weights.penalties), entry(weights.prices)});
    }
  }

  Host& host_;
  std::unique_ptr<OwnPart<CutSolver>> solver_;
  std::vector<pmqs_cut> cuts_;
  std::vector<pmqs_cut_term> terms_;
  std::vector<pmqs_cut_function> functions_;
};

}  // namespace pmqs::pmqsopt

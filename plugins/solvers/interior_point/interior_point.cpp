#include <optional>

#include "cut_programme.hpp"
#include "pmqs/export.hpp"
#include "pmqs/symmetric.hpp"

namespace pmqs::interior_point {
namespace {

/// Solves the whole subproblem as one quadratic programme over the rows of X0. A constraint's model
/// is a dense row of it, and so is each term of rank one in Σ₀.
class InteriorPoint final : public CutSolver {
 public:
  InteriorPoint(const Options& /*options*/, Host& host) : host_(host) {}

  SolveReport solve(const Subproblem& subproblem, VectorOut x, VectorOut multipliers) override {
    const Symmetric& matrix = subproblem.curvatures[0];
    if (matrix.add_product != nullptr ||
        !std::ranges::all_of(subproblem.curvatures.subspan(1), is_zero)) {
      throw InputError(R"(the solver "interior_point" cannot handle this Σ; use "apg")");
    }
    const Index count = multipliers.size();
    Terms terms = terms_at(subproblem.center, count + matrix.rank);
    terms.cost = subproblem.gradients.col(0);
    terms.curvature.setConstant(subproblem.proximal_weight + matrix.scalar);
    if (matrix.diagonal != nullptr) {
      terms.curvature += VectorView(matrix.diagonal, x.size());
    }
    for (Index i = 0; i < count; ++i) {
      terms.dense.col(i) = subproblem.gradients.col(i + 1);
      penalise(terms, i, subproblem.constraint_values[i], subproblem.multipliers[i],
               subproblem.penalties[i], subproblem.equality[i] != 0);
    }
    for (Index k = 0; k < matrix.rank; ++k) {
      if (matrix.weights[k] != 0) {
        terms.dense.col(count + k) = factor(matrix, k, x.size());
        terms.lower[count + k] = terms.upper[count + k] = 0;
        terms.softness[count + k] = 1 / matrix.weights[k];
      }
    }
    const auto solution = solve_terms(programme_for(shown_by(subproblem.domain), x.size()), terms,
                                      subproblem.domain, x);
    for (Index i = 0; i < count; ++i) {
      const double found =
          subproblem.penalties[i] > 0 ? solution.dense_multipliers[i] : subproblem.multipliers[i];
      multipliers[i] = subproblem.equality[i] != 0 ? found : std::max(found, 0.0);
    }
    return {solution.iterations, solution.converged};
  }

  SolveReport solve_cuts(const CutSubproblem& subproblem, VectorOut x,
                         VectorOut multipliers) override {
    const CutProgramme cuts(subproblem, shown_by(subproblem.domain));
    const Index dimension = cuts.terms().center.size();
    PolyhedralProgramme programme(cuts.polyhedron(), dimension, dimension - x.size());
    const auto solution = solve_terms(programme, cuts.terms(), subproblem.domain, x);
    cuts.read(solution, multipliers);
    return {solution.iterations, solution.converged};
  }

 private:
  static Polyhedron shown_by(const Projector& domain) {
    const Polyhedron shown = domain.polyhedron();
    if (shown.dimension == 0) {
      throw InputError(
          R"(the solver "interior_point" was given a set that shows no rows; use "dual_newton")");
    }
    return shown;
  }

  /// Only the rows of X0 outlive a call, and only they take long to order.
  PolyhedralProgramme& programme_for(const Polyhedron& shown, Index dimension) {
    if (!programme_ || shown.row_count == 0 || shown.values != ordered_ ||
        programme_->dimension() != dimension) {
      ordered_ = shown.values;
      return programme_.emplace(shown, dimension);
    }
    return *programme_;
  }

  PolyhedralProgramme::Solution solve_terms(PolyhedralProgramme& programme, const Terms& terms,
                                            Projector& domain, VectorOut x) {
    PolyhedralProgramme::Solution solution = programme.solve(terms, [&] { host_.check_limits(); });
    x = solution.x.head(x.size());
    domain.project(x);  // which leaves it as it is, unless the solve fell short
    return solution;
  }

  Host& host_;
  std::optional<PolyhedralProgramme> programme_;
  const double* ordered_ = nullptr;  ///< the entries of its rows
};

}  // namespace
}  // namespace pmqs::interior_point

PMQS_EXPORT(pmqs::interior_point::InteriorPoint)

// The subproblem of bundle steps, against its own optimality conditions.

#include "../../plugins/algorithms/pmqsopt/automatic/bundle/cut_subproblem.hpp"

#include "pmqs/random.hpp"
#include "support/catch.hpp"
#include "support/numerics.hpp"

namespace pmqs::test {
namespace {

using pmqsopt::Cut;
using pmqsopt::CutFunction;
using pmqsopt::CutSubproblem;
using pmqsopt::Term;

void add_random_cuts(CutSubproblem& subproblem, Index dimension, Random& random) {
  for (CutFunction& function : subproblem.functions) {
    function.value = random.uniform(-1, 0);  // so d = 0 is feasible
    for (Term& term : function.terms) {
      term.cuts.push_back({.gradient = normal_vector(random, dimension)});
      for (Cut& cut : term.cuts) {
        cut.error = random.uniform(0, 0.5);
      }
    }
  }
}

/// The minimum over the box of the Lagrangian, at the weights of the cuts.
double dual_value(const CutSubproblem& subproblem, double proximal, const Vector& radii) {
  Vector slope = Vector::Zero(radii.size());
  double constant = 0;
  for (const CutFunction& function : subproblem.functions) {
    constant += function.multiplier * function.value;
    for (const Term& term : function.terms) {
      double total = 0;
      for (const Cut& cut : term.cuts) {
        REQUIRE(cut.weight >= -1e-9);
        total += cut.weight;
        slope += cut.weight * cut.gradient;
        constant -= cut.weight * cut.error;
      }
      REQUIRE_THAT(total, WithinAbs(function.multiplier, 1e-9));
    }
  }
  const Vector step = (-slope / proximal).cwiseMax(-radii).cwiseMin(radii);
  return constant + slope.dot(step) + proximal / 2 * step.squaredNorm();
}

TEST_CASE("Models made of cuts are minimised, as constraints come and go between solves") {
  for (std::uint64_t seed = 1; seed <= 60; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const auto dimension = static_cast<Index>(2 + seed % 9);
    const Vector radii = Vector::Constant(dimension, seed % 2 == 0 ? 0.3 : 10);
    CutSubproblem subproblem;
    subproblem.clear(dimension);
    subproblem.functions.assign(5, {.terms = std::vector<Term>(4), .softness = 1e-10, .price = 1});
    for (int round = 0; round < 6; ++round) {
      add_random_cuts(subproblem, dimension, random);
      const double proximal = std::exp(random.uniform(-3, 2));
      const Vector step = subproblem.solve(proximal, -radii, radii, 1e-9);
      for (std::size_t i = 1; i < subproblem.functions.size(); ++i) {
        REQUIRE(subproblem.functions[i].model_at(step) <= 1e-6);
      }
      const double value =
          subproblem.functions[0].model_at(step) + proximal / 2 * step.squaredNorm();
      REQUIRE_THAT(value, WithinAbs(dual_value(subproblem, proximal, radii), 1e-6));
    }
  }
}

}  // namespace
}  // namespace pmqs::test

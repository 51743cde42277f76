// Every solver for cuts, against the optimality conditions of its subproblem.

#include <fmt/format.h>

#include "method/step_fixture.hpp"
#include "pmqsopt/bundle/cut_step.hpp"
#include "support/numerics.hpp"

namespace pmqs::test {
namespace {

using Functions = std::vector<pmqsopt::CutFunction>;

/// Each term gains a cut, and may lose one, whether that is in use or not.
void change_cuts(Functions& functions, Index dimension, Random& random, std::int64_t& last_id) {
  for (pmqsopt::CutFunction& function : functions) {
    function.value = random.uniform(-1, 0);  // so d = 0 is feasible
    for (pmqsopt::Term& term : function.terms) {
      if (term.cuts.size() > 2 && random.uniform() < 0.2) {
        term.cuts.erase(term.cuts.begin() + static_cast<Index>(random() % term.cuts.size()));
      }
      term.cuts.push_back({.gradient = normal_vector(random, dimension), .id = ++last_id});
      for (pmqsopt::Cut& cut : term.cuts) {
        cut.error = random.uniform(0, 0.5);
      }
    }
  }
}

/// Asks for all digits, where a bundle step is content with few.
struct ExactingHost final : AssemblyHost {
  using AssemblyHost::AssemblyHost;

  struct Exacting final : OwnPart<CutSolver> {
    std::unique_ptr<OwnPart<CutSolver>> solver;

    SolveReport solve_cuts(const CutSubproblem& given, VectorOut x,
                           VectorOut multipliers) override {
      CutSubproblem exact = given;
      exact.accuracy = 1e-9;
      return solver->solve_cuts(exact, x, multipliers);
    }
    void keep_state(State& state) override { state(*solver); }
  };

  std::unique_ptr<OwnPart<CutSolver>> create_cut_solver() override {
    auto exacting = std::make_unique<Exacting>();
    exacting->solver = AssemblyHost::create_cut_solver();
    return exacting;
  }
};

/// The minimum over the box of the Lagrangian, at the weights of the cuts.
double dual_value(const Functions& functions, const Vector& metric, double radius) {
  Vector slope = Vector::Zero(metric.size());
  double constant = 0;
  for (const pmqsopt::CutFunction& function : functions) {
    constant += function.multiplier * function.value;
    for (const pmqsopt::Term& term : function.terms) {
      double total = 0;
      for (const pmqsopt::Cut& cut : term.cuts) {
        REQUIRE(cut.weight >= -1e-9);
        total += cut.weight;
        slope += cut.weight * cut.gradient;
        constant -= cut.weight * cut.error;
      }
      REQUIRE_THAT(total, WithinAbs(function.multiplier, 1e-9));
    }
  }
  const Vector step = (-slope.cwiseQuotient(metric)).cwiseMax(-radius).cwiseMin(radius);
  return constant + slope.dot(step) + step.cwiseAbs2().dot(metric) / 2;
}

TEST_CASE("Models made of cuts are minimised, as cuts and constraints come and go between solves") {
  std::vector<std::string> names = plugins_of("cuts");
  names.emplace_back("interior_point");
  const std::string name = GENERATE_COPY(from_range(names));
  for (std::uint64_t seed = 1; seed <= 60; ++seed) {
    CAPTURE(name, seed);
    Random random(seed);
    const auto dimension = static_cast<Index>(2 + seed % 9);
    const double radius = seed % 2 == 0 ? 0.3 : 10;
    // The one row repeats a bound, so both sets are the same box.
    const std::string projector =
        name == "interior_point"
            ? fmt::format(
                  R"({{"plugin": "polyhedron", "lower": -{0}, "upper": {0}, "row_upper": {0},
          "matrix": {{"rows": 1, "columns": {1}, "entries": [[1, 1, 1]]}}}})",
                  radius, dimension)
            : fmt::format(R"({{"plugin": "box", "radius": {}}})", radius);
    ExactingHost host(R"({"problem": "quadratic"})",
                      {"problem.objective={}", "problem.n=" + std::to_string(dimension),
                       "projector=" + projector, "solver=" + name});
    const Vector units = ((seed % 3 == 0 ? 1 : 0) * normal_vector(random, dimension)).array().exp();
    pmqsopt::CutStep solver(host);
    Functions functions(5, {.terms = std::vector<pmqsopt::Term>(4)});
    std::int64_t last_id = 0;
    for (int round = 0; round < 6; ++round) {
      change_cuts(functions, dimension, random, last_id);
      const double proximal = std::exp(random.uniform(-3, 2));
      Vector step = Vector::Zero(dimension);
      REQUIRE(solver.take(functions, units,
                          {proximal, Vector::Zero(4), Vector::Constant(4, 1e10), Vector::Ones(4)},
                          step));
      for (std::size_t i = 1; i < functions.size(); ++i) {
        REQUIRE(functions[i].value + functions[i].change_at(step) <= 1e-6);
      }
      const Vector metric = proximal * units.cwiseAbs2().cwiseInverse();
      const double value =
          functions[0].value + functions[0].change_at(step) + step.cwiseAbs2().dot(metric) / 2;
      REQUIRE_THAT(value, WithinAbs(dual_value(functions, metric, radius), 1e-6));
    }
  }
}

}  // namespace
}  // namespace pmqs::test

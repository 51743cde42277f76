// PMQSopt with the paper's schedules, against its equations.

#include <cmath>
#include <set>

#include "support/numerics.hpp"

namespace pmqs::test {
namespace {

struct Iterate {
  Vector x;
  Vector multipliers;
};

Iterate advance(host::Assembly& assembly) {
  const Shape& shape = assembly.problem().shape;
  Iterate next{Vector(shape.dimension), Vector(shape.constraint_count())};
  assembly.algorithm().step();
  assembly.algorithm().current(next.x, next.multipliers);
  return next;
}

TEST_CASE(
    "apg and dual_newton give the same iterates on QCNP, with the box and constraints active") {
  const std::string curvature = GENERATE("zero", "weak_convexity");
  const std::string manifest =
      R"({"problem": {"plugin": "qcnp", "R": 1.2}, "stop": {"iterations": 400},
    "algorithm": {"schedule": "constant", "alpha": 0.5, "sigma": 0.02}, "curvature": ")" +
      curvature + R"("})";
  host::Assembly first(manifest_of(manifest, {"solver=apg"}));
  host::Assembly second(manifest_of(manifest, {"solver=dual_newton"}));
  int both_active = 0;
  for (int step = 0; step < 400; ++step) {
    const Iterate one = advance(first);
    const Iterate other = advance(second);
    REQUIRE((one.x - other.x).lpNorm<Eigen::Infinity>() < 1e-6);
    REQUIRE((one.multipliers - other.multipliers).lpNorm<Eigen::Infinity>() < 1e-6);
    both_active += one.x.cwiseAbs().maxCoeff() == 1.2 && one.multipliers.maxCoeff() > 0 ? 1 : 0;
  }
  CHECK(both_active > 200);
}

TEST_CASE("The iterates are those of (1.7), solved by plain projected gradients") {
  const std::string solver = EACH_PLUGIN("solver");
  const auto [schedule, alpha, sigma, tau] =
      GENERATE(table<std::string, double, double, double>({{"theory", 2 * 2.0, 3 / 8.0, 0.5 * 4},
                                                           {"practical", 2 * 4.0, 3 / 4.0, 0.5},
                                                           {"constant", 2, 3, 0.5}}));  // T = 16
  CAPTURE(solver, schedule);
  const double modulus = 0.02;
  const double radius = 1.1;
  host::Assembly assembly(manifest_of(
      example_problem("qcnp"), {"solver=" + solver, "problem.R=1.1", "stop.iterations=16",
                                R"(curvature={"plugin": "weak_convexity", "modulus": 0.02})",
                                R"(algorithm={"alpha": 2, "sigma": 3, "tau": 0.5, "batch": 2})",
                                "algorithm.schedule=" + schedule}));
  const std::vector<std::int64_t> sizes{2};
  Iterate expected{Vector::Zero(6), Vector::Zero(4)};
  for (std::uint64_t step = 0; step < 16; ++step) {
    const EvaluationBuffer sampled = estimate_at(assembly.estimator(), expected.x, {step, sizes});
    const Matrix jacobian = sampled.gradients.rightCols(4);
    Vector x = expected.x;
    Vector shifted;
    for (int sweep = 0; sweep < 3000; ++sweep) {
      const Vector d = x - expected.x;
      const Vector models = (sampled.values.tail(4) + jacobian.transpose().lazyProduct(d)).array() -
                            modulus / 2 * d.squaredNorm();
      shifted = (expected.multipliers + sigma * models).cwiseMax(0);
      const double weight = alpha + tau + modulus * (expected.multipliers.sum() - shifted.sum());
      const Vector gradient = sampled.gradients.col(0) + weight * d + jacobian.lazyProduct(shifted);
      x = (x - gradient / 50).cwiseMax(-radius).cwiseMin(radius);
    }
    expected = {x, shifted};
    const Iterate found = advance(assembly);
    REQUIRE((found.x - expected.x).norm() < 1e-8);
    REQUIRE((found.multipliers - expected.multipliers).norm() < 1e-8);
  }
}

TEST_CASE("A non-convex subproblem raises alpha for that step, and is counted") {
  // c₁ = 0, Σ₁ = −1 and λ = 0, so the curvature at d = 0 is α + τ − σG = 1 − G.
  const std::string solver = EACH_PLUGIN("solver");
  const auto [violation, raised_alpha] = GENERATE(table<double, double>({{0.5, 1}, {10, 16}}));
  CAPTURE(solver, violation);
  const auto result = solve(
      R"({"problem": {"plugin": "quadratic", "objective": {"linear": 1}, "constraints": [{"square": -1, "modulus": 1}]},
      "algorithm": {"schedule": "constant"}, "curvature": "weak_convexity", "stop": {"iterations": 1}})",
      {"solver=" + solver, "problem.constraints.0.constant=" + std::to_string(violation)});
  CHECK(counter(result, "nonconvex_subproblems") == (raised_alpha > 1 ? 1 : 0));

  double best = 0;
  const auto phi = [g = violation, a = raised_alpha](double d) {
    return d + a / 2 * d * d + std::pow(std::max(g - d * d / 2, 0.0), 2) / 2;
  };
  for (int k = -600000; k <= 600000; ++k) {
    best = phi(k * 1e-5) < phi(best) ? k * 1e-5 : best;
  }
  CHECK_THAT(result.x[0], WithinAbs(best, 1e-5));
}

// With f = x and α = 1, step t ends at x = −t.
constexpr const char* slope = R"({"problem": {"plugin": "quadratic", "objective": {"linear": 1}},
    "algorithm": {"schedule": "constant"}, "stop": {"iterations": 4}})";

TEST_CASE("The three outputs are the last iterate, the mean, and a uniform draw") {
  CHECK(solve(slope, {"algorithm.output=last"}).x[0] == -4);
  CHECK(solve(slope, {"algorithm.output=average"}).x[0] == -2.5);
  std::multiset<double> drawn;
  for (int seed = 1; seed <= 80; ++seed) {
    drawn.insert(solve(slope, {"algorithm.output=random", "seed=" + std::to_string(seed)}).x[0]);
  }
  for (const double x : {0, -1, -2, -3}) {
    CHECK(drawn.count(x) >= 8);  // 20 ± 3.9 each
  }
  CHECK_FALSE(drawn.contains(-4));
}

TEST_CASE("T comes from stop.iterations, or else from stop.passes") {
  const std::string manifest = example_problem("neyman_pearson");
  const auto result = solve(manifest, {"algorithm.schedule=practical", "stop.passes=15"});
  CHECK(result.iterations == 225);  // 15 · 300 rows / (10 + 10)
  CHECK(result.gradient_evaluations == 4500);
  CHECK(result.status == host::Status::budget);
  CHECK(counter(result, "alpha") == 15);
  CHECK(counter(solve(manifest,
                      {"algorithm.schedule=practical", "stop.passes=15", "stop.iterations=100"}),
                "alpha") == 10);
}

TEST_CASE("With a tolerance the run stops early, and its tests are counted") {
  const auto result = solve(
      R"({"problem": {"plugin": "quadratic", "samples": 100, "objective": {"linear": -2, "square": 1},
      "constraints": [{"linear": 1, "constant": -1}]}, "algorithm": {"schedule": "constant", "alpha": 2},
      "stop": {"iterations": 10000, "tolerance": 1e-8}})");
  CHECK(result.status == host::Status::converged);
  CHECK(result.iterations < 1000);
  CHECK(result.gradient_evaluations > 10 * result.iterations);
  CHECK_THAT(result.x[0], WithinAbs(1, 1e-7));
}

TEST_CASE("The default metrics match their closed forms") {
  // At x = (1, 1): f = 4, g = (3, −1), ∇f = (3, 2), and the box stops x₁ at 0.5.
  const auto result = solve(
      R"({"problem": {"plugin": "quadratic", "n": 2, "objective": {"linear": [2, 1], "square": 1},
      "constraints": [{"linear": 1, "constant": 1}, {"constant": -1}]}, "start": 1, "stop": {"iterations": 1},
      "projector": {"plugin": "box", "lower": [0.5, null]}})");
  CHECK(column(result, "objective")[0] == 4);
  CHECK(column(result, "violation")[0] == 3);
  CHECK_THAT(column(result, "kkt")[0], WithinRel(std::hypot(0.5, 2), 1e-14));
}

TEST_CASE("The practical schedule comes within 5% on MNIST") {
  const auto file = real_data("yardstick/cases/np-mnist.json");
  if (file.empty()) {
    return;
  }
  const Overrides settings{R"(algorithm={"schedule": "practical", "alpha": 0.01})",
                           "stop.iterations=90000", "metrics=[]"};
  const auto result = host::run(host::read_run_manifest(file, settings));
  CHECK_THAT(result.objective, WithinRel(0.18125592097, 0.05));
  CHECK(result.violation < 0.01);
}

}  // namespace
}  // namespace pmqs::test

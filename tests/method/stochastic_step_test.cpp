// Stochastic steps and their landing, against closed forms and against exact steps.

#include "method/step_fixture.hpp"
#include "model/rings.hpp"
#include "pmqsopt/stochastic/convexity_test.hpp"
#include "pmqsopt/stochastic/stochastic_solve.hpp"
#include "support/catch.hpp"

namespace pmqs::test {
namespace {

/// min ½x² + 2y² subject to x + y ≥ 1, whose answer is (0.8, 0.2) with λ = 0.8.
constexpr const char* noisy_ellipse = R"({"problem": {"plugin": "quadratic", "n": 2, "noise": 0.5,
    "samples": 20000, "objective": {"square": [1, 4]},
    "constraints": [{"linear": -1, "constant": 1}]}, "start": [3, 2], "stop": {"passes": 60}})";

TEST_CASE("Stochastic steps alone come near a KKT point") {
  AssemblyHost host(noisy_ellipse);
  pmqsopt::Batches batches(host);
  pmqsopt::StochasticStep step(host, batches);
  constexpr int steps = 4000;
  for (int taken = 0; taken < steps; ++taken) {
    step.take({64}, {.share = 1 - static_cast<double>(taken) / steps, .dual_rate = 0.002});
  }
  CHECK_THAT(step.x()[0], WithinAbs(0.8, 0.03));
  CHECK_THAT(step.x()[1], WithinAbs(0.2, 0.03));
  CHECK_THAT(step.dual().multipliers()[0], WithinAbs(0.8, 0.1));
  CHECK(host.estimator().evaluations() == std::int64_t{64} * steps);
}

TEST_CASE("A stage of stochastic steps fills its budget, and corrects inside the constraints") {
  struct Case {
    Overrides settings;
    double x;
    double y;
  };
  const Case tried = GENERATE(
      Case{{}, 0.8, 0.2}, Case{{"solver=apg"}, 0.8, 0.2},
      Case{{"problem.objective.scale=1e-6", "problem.constraints.0.scale=1e4"}, 0.8, 0.2},
      Case{{R"(problem.constraints.0={"linear": 1, "constant": -1, "equality": true})"}, 0.8, 0.2},
      Case{{R"(projector={"plugin": "box", "upper": [0.5, 9], "lower": -9})"}, 0.5, 0.5},
      // On the circle of radius 0.75, at x = (1 + √0.125)/2.
      Case{{R"(projector={"plugin": "ball", "radius": 0.75})"}, 0.6768, 0.3232});
  CAPTURE(tried.settings);
  AssemblyHost host(noisy_ellipse, tried.settings);
  pmqsopt::Batches batches(host);
  pmqsopt::StochasticSolve stages(host, batches, 1e-5);
  const auto run = [&] {
    while (stages.step(1)) {
    }
  };
  CHECK_THROWS_WITH(run(), mentions("budget"));
  CHECK(batches.left() < batches.pass());
  const Vector x = stages.answer().x;
  CHECK_THAT(x[0], WithinAbs(tried.x, 0.05));
  CHECK_THAT(x[1], WithinAbs(tried.y, 0.05));
  // An equality has no inside to aim at, so the noise of the landing's batch stays in it.
  CHECK((batches.shape().constraints[0].equality ? std::abs(x.sum() - 1) < 1e-3 : x.sum() >= 1));
}

TEST_CASE("A short budget takes stochastic steps, unless the variables or the samples are few") {
  const auto has_steps = [](const Overrides& settings) {
    const auto result =
        solve(R"({"problem": {"plugin": "quadratic", "n": 60, "noise": 1, "samples": 2000,
        "objective": {"square": 1, "linear": 1}}, "stop": {"passes": 5}})",
              settings);
    return std::ranges::any_of(result.counters,
                               [](const auto& each) { return each.first == "stochastic_steps"; });
  };
  CHECK(has_steps({}));
  CHECK_FALSE(has_steps({"stop.passes=6"}));
  CHECK_FALSE(has_steps({"problem.n=10"}));
  CHECK_FALSE(has_steps({"problem.samples=200"}));
}

TEST_CASE("A landing meets more constraints than it has gradients for") {
  constexpr int count = 80;
  std::string constraints;
  for (int i = 0; i < count; ++i) {
    std::string slopes;
    for (int j = 0; j < count; ++j) {
      slopes += std::string(j == 0 ? "" : ",") + (i == j ? "1" : "0");
    }
    constraints +=
        std::string(i == 0 ? "" : ",") + R"({"constant": 1, "linear": [)" + slopes + "]}";
  }
  AssemblyHost host(R"({"problem": {"plugin": "quadratic", "n": 80, "samples": 200,
      "objective": {"linear": 1}, "constraints": [)" +
                    constraints + "]}}");
  pmqsopt::Batches batches(host);
  pmqsopt::StochasticStep step(host, batches);
  step.take({8}, {});
  Vector x = step.x();
  pmqsopt::FeasibilityCorrection(host, batches, step, batches.sizes(8), 1e-5)
      .correct(x, Vector::Zero(count), 1);
  CHECK(x.maxCoeff() <= -1);
  CHECK(x.minCoeff() >= -1.6);
}

TEST_CASE("Only an objective that curves downwards is taken for a network's") {
  const auto is_taken = [](const std::string& objective) {
    AssemblyHost host(R"({"problem": {"plugin": "quadratic", "n": 3, "noise": 1, "samples": 2000,
        "objective": )" +
                      objective + R"(}, "start": 1})");
    pmqsopt::Batches batches(host);
    return pmqsopt::has_negative_curvature(batches, host.projector(), start_of(host));
  };
  CHECK(is_taken(R"({"square": [5, 1, -0.5]})"));
  CHECK_FALSE(is_taken(R"({"square": [1e4, 1, 0]})"));
  CHECK_FALSE(is_taken(R"({"linear": 0.1})"));
  CHECK_FALSE(is_taken(R"({"absolute": 1, "linear": -3})"));
}

TEST_CASE("A classifier with a hidden layer takes stochastic steps, and stops by itself") {
  const ScratchFolder folder;
  const auto result = solve(write_network_run(folder));
  CHECK(counter(result, "stochastic_steps") > 0);
  CHECK(result.status == host::Status::budget);
  CHECK(result.gradient_evaluations < 1000 * result.pass_size);
  CHECK(result.violation <= 1e-4);
  CHECK(result.objective < 0.2);  // no line does better than about 0.69
}

TEST_CASE("A classifier's network without limits spends its budget on steps") {
  const ScratchFolder folder;
  const auto result =
      solve(write_network_run(folder), {"problem.constraints=[]", "stop.passes=10"});
  CHECK(result.gradient_evaluations > 9.9 * result.pass_size);
}

TEST_CASE("Stochastic steps hand over to exact ones, which converge") {
  const std::string setting = GENERATE("seed=1", "stop.passes=200", "stop.tolerance=1e-9");
  CAPTURE(setting);
  const auto result = solve(concave_on_ball, {setting});
  CHECK(counter(result, "stochastic_steps") > 0);
  CHECK(result.status == host::Status::converged);
  CHECK_THAT(result.objective, WithinAbs(-0.5 - std::sqrt(60), 1e-4));
}

}  // namespace
}  // namespace pmqs::test

// The auto schedule says what it has, and what it has not.

#include <sys/resource.h>

#include <cmath>
#include <iostream>
#include <nlohmann/json.hpp>

#include "support/catch.hpp"
#include "support/command.hpp"
#include "support/runs.hpp"

namespace pmqs::test {
namespace {

using host::Status;

constexpr const char* conflict =
    R"({"problem": {"plugin": "quadratic", "noise": 1, "objective": {"square": 1}, "constraints": [
    {"name": "below", "linear": 1}, {"name": "above", "linear": -1, "constant": 1}, {"name": "bystander", "linear": 1, "constant": -9}]}})";

TEST_CASE("Constraints in conflict are named, and the others are not") {
  const std::string setting = GENERATE(
      "problem.samples=0", "problem.samples=20000", "problem.samples=-1", "problem.objective={}",
      "problem.constraints.1.scale=1e-6", "problem.constraints.1.constant=1e-3", "start=1e5");
  CAPTURE(setting);
  const auto result = solve(conflict, {setting});
  CHECK(result.status == Status::infeasible);
  CHECK_THAT(result.message,
             mentions(R"("below" and "above")") && !mentions("bystander") && mentions("local"));
}

TEST_CASE("Curved constraints, and X0, can be in conflict too") {
  const std::string manifest =
      R"({"problem": {"plugin": "quadratic", "n": 2, "objective": {"linear": [0, 1]}}, "start": 3})";
  const auto apart = solve(
      manifest,
      {R"(problem.constraints=[{"square": 2, "constant": -1}, {"square": 2, "linear": [-6, 0], "constant": 8}])"});
  CHECK(apart.status == Status::infeasible);
  CHECK_THAT(apart.x[1], WithinAbs(0, 1e-3));
  CHECK(solve(manifest, {R"(problem.constraints=[{"square": 2, "constant": 1}])"}).status ==
        Status::infeasible);
  CHECK(solve(manifest, {R"(problem.constraints=[{"linear": 1, "constant": 5}])",
                         R"(projector={"plugin": "box", "radius": 1})"})
            .status == Status::infeasible);
}

TEST_CASE("A hard start is not called infeasible") {
  SECTION("a thin lens of two discs, from far away") {
    const auto result = solve(
        R"({"problem": {"plugin": "quadratic", "n": 2, "objective": {"linear": [0, 1]}, "constraints": [
        {"square": 2, "constant": -1}, {"square": 2, "linear": [-3.9998, 0], "constant": 2.99960001}]}, "start": [1e4, -3e4]})");
    CHECK(result.status == Status::converged);
    CHECK_THAT(result.x[1], WithinAbs(-std::sqrt(1 - 0.99995 * 0.99995), 1e-5));
  }
  SECTION("on a plateau, where every sigmoid has saturated") {
    const auto result = solve(example_problem("neyman_pearson"),
                              {"start=[0, 0, 0, 0, 0, 1000]", "problem.l2=1e-4"});
    CHECK(result.status == Status::converged);
  }
  SECTION("at the maximum of the violation, where its gradient is zero") {
    const auto result = solve(
        R"({"problem": {"plugin": "quadratic", "n": 2, "objective": {"square": [1, 2]}, "constraints": [{"square": -2, "constant": 1}]}})");
    CHECK(result.status == Status::converged);
    CHECK_THAT(result.objective, WithinAbs(0.5, 1e-4));
  }
}

TEST_CASE("A problem without a minimiser ends, and says what to add") {
  const auto result = GENERATE(
      solve(example_problem("neyman_pearson"), {"problem.l2=0"}),
      solve(R"({"problem": {"plugin": "quadratic", "objective": {"linear": 1}}})"),
      solve(
          R"({"problem": {"plugin": "quadratic", "objective": {"linear": 1}, "noise": 1, "samples": -1}})"));
  CHECK(result.status == Status::diverged);
  CHECK_THAT(result.message, mentions(R"("l2")") && mentions(R"("ball")"));
}

TEST_CASE("A distant minimiser is still a minimiser") {
  CHECK(solve(example_problem("neyman_pearson"), {"problem.l2=1e-7"}).status == Status::converged);
  CHECK(solve(example_problem("neyman_pearson"),
              {"problem.l2=0", R"(projector={"plugin": "ball", "radius": 50})"})
            .status == Status::converged);
  CHECK_THAT(
      solve(R"({"problem": {"plugin": "quadratic", "objective": {"linear": -1, "square": 1e-9}}})")
          .x[0],
      WithinRel(1e9, 1e-4));
}

TEST_CASE(
    "At a budget the best feasible point is returned, or the message says that there is none") {
  // This problem starts feasible, and its iterates then approach from outside.
  const std::string manifest =
      R"({"problem": {"plugin": "hock_schittkowski", "number": 12}, "trace": {"every": 1}})";
  const auto early = solve(manifest, {"stop.iterations=4"});
  const auto objectives = column(early, "objective");
  const auto violations = column(early, "violation");
  REQUIRE(violations.back() > 1e-5);
  double best = objectives[0];
  for (std::size_t row = 0; row < objectives.size(); ++row) {
    best = violations[row] <= 1e-5 ? std::min(best, objectives[row]) : best;
  }
  CHECK(early.status == Status::budget);
  CHECK(early.objective == best);
  CHECK_THAT(early.message, !mentions("not feasible"));
  CHECK_THAT(solve(manifest, {"problem.number=10", "stop.iterations=2"}).message,
             mentions("not feasible"));
}

TEST_CASE("The last passes of a small budget land inside the constraints") {
  const std::string passes = GENERATE("7", "8", "10");
  const auto result =
      solve(example_problem("neyman_pearson"), {"problem.level=0.05", "stop.passes=" + passes});
  CHECK(result.violation <= 1e-5);
  CHECK(result.objective < 0.9);
}

TEST_CASE("The time limit holds even when every step reports progress") {
  host::RunOptions options;
  options.on_progress = [](const host::Progress&) { return true; };
  const auto result =
      host::run(manifest_of(example_problem("qcnp"), {"stop.seconds=1e-300"}), options);
  CHECK(result.iterations == 0);
  CHECK_THAT(result.message, mentions("seconds"));
}

TEST_CASE("A tolerance that rounding forbids is not reported as met") {
  const auto result = solve(example_problem("neyman_pearson"), {"stop.tolerance=1e-30"});
  CHECK(result.status == Status::budget);
  CHECK(result.stationarity < 1e-7);
}

TEST_CASE("Under auto an oracle's NaN names the function and the step, and keeps a finite point") {
  const auto result =
      solve(R"({"problem": {"plugin": "faulty", "fault": "nan_value", "beyond": 48.5}})");
  CHECK(result.status == Status::diverged);
  CHECK_THAT(result.message, mentions("In step") && mentions(R"("ceiling")"));
  CHECK(result.x[0] <= 48.5);
  CHECK_THAT(result.objective, WithinRel(-result.x[0], 1e-9));
}

TEST_CASE("The command exits with 3 for an infeasible problem") {
  const ScratchFolder folder;
  folder.write("run.json", conflict);
  const Outcome outcome = run_pmqs(folder, "run run.json --set plugin_path=" PMQS_TEST_PLUGINS);
  CHECK(outcome.status == 3);
  CHECK_THAT(outcome.out, mentions("below ≤ 0") && mentions("multiplier"));
}

TEST_CASE("A stream of ten million samples takes no more memory than a short one") {
#ifdef PMQS_SANITIZED
  std::cout << "SKIPPED: a sanitizer holds on to memory\n";
#else
  const ScratchFolder folder;
  folder.write("run.json", R"({"problem": "newsvendor"})");
  const auto run = [&](const std::string& tolerance) {
    REQUIRE(run_pmqs(folder,
                     "run run.json --out . --force --threads 1 --set stop.tolerance=" + tolerance)
                .status == 0);
    rusage usage{};
    getrusage(RUSAGE_CHILDREN, &usage);  // the peak of all children so far, in kB
    return std::pair(
        nlohmann::json::parse(folder.read("result.json"))["gradient_evaluations"].get<double>(),
        usage.ru_maxrss);
  };
  const auto [few, small_peak] = run("0.2");
  const auto [many, large_peak] = run("0.003");
  REQUIRE(few < 3e5);
  REQUIRE(many > 1e7);
  CHECK(large_peak - small_peak < 1000);
#endif
}

}  // namespace
}  // namespace pmqs::test

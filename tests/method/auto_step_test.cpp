// Each kind of step of the auto schedule, alone, on problems whose answers have a closed form.

#include "method/step_fixture.hpp"
#include "pmqsopt/descent/restoring_step.hpp"
#include "support/catch.hpp"

namespace pmqs::test {
namespace {

/// min ½x² + 2y² subject to x + y ≥ 1, whose answer is (0.8, 0.2) with λ = 0.8.
constexpr const char* ellipse_on_line = R"({"problem": {"plugin": "quadratic", "n": 2,
    "objective": {"square": [1, 4]}, "constraints": [{"linear": -1, "constant": 1}]},
    "start": [3, 2]})";

/// min |x| + |y| + x/2 − y/4, whose answer is the kink at 0.
constexpr const char* tilted_cone = R"({"problem": {"plugin": "quadratic", "n": 2,
    "objective": {"absolute": 1, "linear": [0.5, -0.25]}}, "start": [0.7, -0.4]})";

TEST_CASE("Exact steps alone reach a KKT point") {
  StepFixture fixture(ellipse_on_line);
  pmqsopt::ExactStep step(fixture.work);
  fixture.take(step, 15);
  CHECK_THAT(fixture.work.anchor.x[0], WithinAbs(0.8, 1e-7));
  CHECK_THAT(fixture.work.anchor.x[1], WithinAbs(0.2, 1e-7));
  CHECK_THAT(fixture.work.proposal.multipliers[0], WithinAbs(0.8, 1e-6));
}

TEST_CASE("An exact step reports that nothing descends from a kink") {
  StepFixture fixture(tilted_cone, {"start=0"});
  pmqsopt::ExactStep step(fixture.work);
  CHECK(fixture.take(step) == pmqsopt::Outcome::no_descent);
  CHECK(fixture.work.anchor.x.norm() == 0);
}

TEST_CASE("Bundle steps alone reach a kink, and give its witnesses") {
  StepFixture fixture(tilted_cone);
  pmqsopt::BundleStep step(fixture.work);
  step.begin();
  fixture.take(step, 25);
  CHECK(fixture.work.anchor.x.norm() < 1e-6);
  CHECK(fixture.work.proposal.residuals.stationarity < 1e-6);
  CHECK(fixture.work.proposal.witnesses.size() >= 2);
}

TEST_CASE("A variance-reduced step needs an earlier move, and many samples") {
  const bool many = GENERATE(false, true);
  StepFixture fixture(ellipse_on_line,
                      {many ? "problem.samples=4000" : "problem.samples=100", "problem.noise=1"});
  pmqsopt::ExactStep exact(fixture.work);
  pmqsopt::VarianceReducedStep step(fixture.work);
  CHECK(fixture.take(step) == pmqsopt::Outcome::declined);
  fixture.take(exact, 2);
  REQUIRE(fixture.take(step) == (many ? pmqsopt::Outcome::taken : pmqsopt::Outcome::declined));
  if (many) {
    fixture.take(step, 3);
    CHECK_THAT(fixture.work.anchor.x[0], WithinAbs(0.8, 1e-6));
    CHECK_THAT(fixture.work.anchor.x[1], WithinAbs(0.2, 1e-6));
  }
}

TEST_CASE("A restoring step alone comes near the feasible set, whatever the objective") {
  StepFixture fixture(R"({"problem": {"plugin": "quadratic", "n": 2, "objective": {"linear": -1e6},
      "constraints": [{"linear": 1, "constant": -1}]}, "start": [30, 20]})");
  pmqsopt::RestoringStep step(fixture.work);
  step.begin();
  REQUIRE(fixture.take(step) == pmqsopt::Outcome::restored);
  CHECK(fixture.work.proposal.x.sum() - 1 < 49.0 / 70);
}

TEST_CASE("A restoring step alone ends midway between constraints in conflict") {
  StepFixture fixture(R"({"problem": {"plugin": "quadratic", "constraints": [
      {"name": "below", "linear": 1}, {"name": "above", "linear": -1, "constant": 1}]},
      "start": 5})");
  pmqsopt::RestoringStep step(fixture.work);
  step.begin();
  REQUIRE(fixture.take(step) == pmqsopt::Outcome::infeasible);
  CHECK_THAT(fixture.work.proposal.x[0], WithinAbs(0.5, 1e-6));
  fixture.work.anchor.x = fixture.work.proposal.x;
  fixture.work.problem.evaluate(fixture.work.anchor);
  CHECK(step.conflict(1e-5) == R"("below" and "above")");
}

}  // namespace
}  // namespace pmqs::test

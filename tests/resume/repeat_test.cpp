// A run that is repeated, or broken off and resumed, gives the same bits.

#include <fmt/format.h>

#include <set>

#include "host/checkpoint/run_folder.hpp"
#include "host/report/result_files.hpp"
#include "host/report/trace_file.hpp"
#include "model/rings.hpp"
#include "resume/outcomes.hpp"
#include "support/numerics.hpp"

namespace pmqs::test {
namespace {

/// JSON and CSV spell each number exactly.
std::string bits_of(host::FullResult result) {
  result.data_fingerprint.clear();
  return timeless_result(host::result_json(result)) + timeless_trace(host::trace_csv(result.trace));
}

host::FullResult resume_until(const host::RunManifest& manifest, const ScratchFolder& scratch,
                              std::int64_t step) {
  host::RunFolder folder(scratch.path(), host::Existing::resume);
  return host::run_and_examine(manifest, {.interrupt_at = step}, &folder);
}

/// A run that began anew would give the same bits too, so this also sees where it begins.
void expect_same_bits(const host::RunManifest& manifest, const host::FullResult& unbroken,
                      const std::set<std::int64_t>& breaks) {
  const ScratchFolder scratch;
  for (const std::int64_t step : breaks) {
    const host::RunResult part = resume_until(manifest, scratch, step);
    REQUIRE(part.status == host::Status::interrupted);
    REQUIRE(part.resumable);
  }
  REQUIRE(resume_until(manifest, scratch, 1).iterations == *breaks.rbegin());
  CHECK(bits_of(resume_until(manifest, scratch, 0)) == bits_of(unbroken));
}

Overrides thousand_steps_of(const std::string& algorithm) {
  return {"algorithm=" + algorithm, "stop.iterations=1000", "trace.every=130", "seed=5",
          R"(metrics=["objective", {"plugin": "kkt", "running_mean": true}])"};
}

TEST_CASE("One seed twice, and 1,000 steps against 400 and 600, give the same bits") {
  std::vector<std::string> algorithms = plugins_of("algorithm");
  for (const char* options :
       {R"("schedule": "theory", "output": "random")",
        R"("schedule": "practical", "output": "average")", R"("schedule": "constant")"}) {
    algorithms.push_back(fmt::format(R"({{"plugin": "pmqsopt", {}}})", options));
  }
  const std::string algorithm = GENERATE_COPY(from_range(algorithms));
  // The auto schedule takes more than 400 steps on these.
  const std::string problem = GENERATE(
      R"({"problem": {"plugin": "quadratic", "n": 40, "noise": 1, "samples": 30000, "objective": {"square": 1, "linear": -2, "absolute": 0.5}, "constraints": [{"square": 2, "constant": -1}]}, "projector": {"plugin": "box", "radius": 2}})",
      R"({"problem": {"plugin": "quadratic", "n": 2, "noise": 10, "samples": -1, "objective": {"square": [1, 3], "linear": -2}, "constraints": [{"square": 2, "constant": -1}]}, "projector": {"plugin": "box", "radius": 2}})");
  CAPTURE(algorithm, problem);
  const host::RunManifest manifest = manifest_of(problem, thousand_steps_of(algorithm));
  const host::FullResult unbroken = host::solve(manifest);
  REQUIRE(unbroken.iterations > 400);
  CHECK(bits_of(host::solve(manifest, {.threads = 2})) == bits_of(unbroken));
  expect_same_bits(manifest, unbroken, {400});
}

TEST_CASE("Stochastic steps resume to the same bits, through stages, rounds and a hand-over") {
  const Overrides settings = GENERATE(
      Overrides{"stop.passes=30"}, Overrides{"problem.hidden=250", "stop.passes=8"}, Overrides{});
  CAPTURE(settings);
  const ScratchFolder folder;
  const host::RunManifest manifest =
      manifest_of(settings.empty() ? concave_on_ball : write_network_run(folder), settings);
  const host::FullResult unbroken = host::solve(manifest);
  const std::int64_t steps = unbroken.iterations;
  REQUIRE(counter(unbroken, "stochastic_steps") > 100);
  expect_same_bits(manifest, unbroken, {1, 25, steps / 3, steps / 2, steps - 3, steps - 1});
}

struct Journey {
  std::string through;
  std::string manifest;
  Overrides settings;
};

std::vector<Journey> journeys() {
  const std::string quadratic =
      R"({"problem": {"plugin": "quadratic", "n": 2, "objective": {"square": [1, 2]}}})";
  const std::string stream = R"({"problem": {"plugin": "quadratic", "n": 3, "noise": 1,
      "samples": -1, "objective": {"square": [1, 2, 3], "linear": -2},
      "constraints": [{"square": 2, "constant": -1}]}})";
  const Overrides short_run{"algorithm.schedule=practical", "stop.iterations=60"};
  std::vector<Journey> all{
      {"a second solve", example_problem("neyman_pearson"), {}},
      {"rounds of steering", example_problem("classifier"), {"problem.holdout=0.2"}},
      {"an automatic margin",
       example_problem("classifier"),
       {"problem.holdout=0.5", "problem.confidence=0.5",
        R"(problem.constraints=[{"rate": "recall", "at_least": 0.85, "margin": "auto"}])"}},
      {"classes and weights",
       R"({"data": {"file": "classes.csv", "label": "grade", "weight": "w"}, "problem": "classifier"})",
       {"data.file=" + example_classes(),
        R"(problem.constraints=[{"rate": "precision", "class": "b", "at_least": 0.8}])"}},
      {"the fewest misses", example_problem("classifier"), {"problem.minimize=false_negative"}},
      {"steering on a fixed schedule",
       example_problem("classifier"),
       {"algorithm=mlalm", "stop.iterations=200"}},
      {"the host's stopping test",
       example_problem("qcnp"),
       {"algorithm=stoc_ialm", "stop.iterations=300", "stop.tolerance=1e-3"}},
      {"a budget of passes", example_problem("fairness"), {"stop.passes=9"}},
      {"bundle steps",
       quadratic,
       {"problem.n=3", R"(problem.objective={"absolute": 1})",
        R"(problem.constraints=[{"linear": [-1, -2, -3], "constant": 1}])"}},
      {"cuts of blocks", example_problem("cvar_portfolio"), {}},
      {"cuts of blocks in a ball",
       quadratic,
       {"problem.n=6", R"(problem.objective={"absolute": 1, "linear": -2})", "problem.noise=1",
        "problem.samples=500", R"(projector={"plugin": "ball", "radius": 1})"}},
      {"a restoration among cuts",
       example_problem("cvar_portfolio"),
       {"problem.limit=0.002", "stop.passes=150"}},
      {"a stream to its gap", stream, {}},
      {"a stream to a tolerance", stream, {"stop.tolerance=0.02"}},
      {"Newton steps", example_problem("fairness"), {"hessian=exact"}},
      {"Newton steps on some rows",
       example_branches(600),
       {"hessian.plugin=exact", "hessian.samples=400"}},
      {"Newton steps in blocks", example_branches(300), three_grades},
      {"Newton steps on sampled Hessians", stream, {"hessian=exact"}},
      {"a restoration with a dense matrix",
       quadratic,
       {R"(problem.constraints=[{"square": 2, "constant": 1}])", "start=3", "hessian=exact"}},
      {"a restoration", quadratic, {R"(problem.constraints=[{"square": -2, "constant": 1}])"}},
      {"infeasibility",
       quadratic,
       {R"(problem.constraints=[{"square": 2, "constant": 1}])", "start=3"}},
      {"a probe that leaves a saddle",
       quadratic,
       {"problem.objective.square=[1, -0.01]", R"(projector={"plugin": "box", "radius": 1})"}},
      {"a probe that finds a minimum", quadratic, {}},
      {"a flat direction",
       quadratic,
       {R"(problem.objective={"square": [1, 1e-12], "linear": [-1, -5e-6]})"}},
      {"a polyhedron", example_problem("qcnp"), {example_projector("polyhedron")}},
      {"a runaway", example_problem("neyman_pearson"), {"problem.l2=0"}},
      {"epochs from a warm start",
       quadratic,
       {"problem.n=30", "problem.objective.square=1", "problem.objective.linear=1",
        "problem.noise=1", "problem.samples=2000",
        R"(problem.constraints=[{"square": 2, "constant": -1}])", "start=0.3",
        "start_multipliers=[2]"}}};
  for (const std::string role : {"solver", "curvature", "projector", "metric"}) {
    for (const std::string& name : plugins_of(role)) {
      all.push_back({name, example_problem("qcnp"), short_run});
      all.back().settings.push_back(role == "projector" ? example_projector(name)
                                    : role == "metric"  ? fmt::format(R"(metrics=["{}"])", name)
                                                        : fmt::format("{}={}", role, name));
    }
  }
  return all;
}

void expect_resumable_journeys(std::size_t most_breaks) {
  const Journey journey = GENERATE(from_range(journeys()));
  CAPTURE(journey.through);
  const host::RunManifest manifest = manifest_of(journey.manifest, journey.settings);
  const host::FullResult unbroken = host::solve(manifest);
  REQUIRE(unbroken.iterations > 2);
  const bool short_run = unbroken.iterations == 60;
  const auto count = std::min<std::size_t>(short_run ? 1 : most_breaks, unbroken.iterations - 1);
  Random random(3);
  std::set<std::int64_t> breaks;
  while (breaks.size() < count) {
    breaks.insert(1 + static_cast<std::int64_t>(random() % (unbroken.iterations - 1)));
  }
  expect_same_bits(manifest, unbroken, breaks);
}

TEST_CASE("A run resumes to the same bits from every phase, and with every plugin") {
  expect_resumable_journeys(8);
}

TEST_CASE("A run resumes to the same bits from each of its steps", "[.exhaustive]") {
  expect_resumable_journeys(1000);
}

TEST_CASE("A run that has reached its limit goes on under a higher one") {
  const ScratchFolder folder;
  const std::string schedule = GENERATE("constant", "auto");
  folder.write(
      "run.json",
      manifest_of(
          R"({"problem": {"plugin": "quadratic", "n": 2, "noise": 10, "samples": -1, "objective": {"square": [1, 3], "linear": -2}, "constraints": [{"square": 2, "constant": -1}]}})",
          {"algorithm.schedule=" + schedule, "trace.every=30",
           R"(projector={"plugin": "box", "radius": 2})", "algorithm.alpha=50"})
          .json);
  REQUIRE(run_pmqs(folder, "run run.json --out whole --set stop.iterations=1000").status == 0);
  REQUIRE(run_pmqs(folder, "run run.json --out parts --set stop.iterations=400").status == 0);
  const Outcome rest =
      run_pmqs(folder, "run run.json --out parts --set stop.iterations=1000 --resume");
  CHECK(rest.status == 0);
  CHECK_THAT(rest.err, mentions("resuming after 400 steps"));
  CHECK(timeless_files(folder, "parts") == timeless_files(folder, "whole"));
}

}  // namespace
}  // namespace pmqs::test

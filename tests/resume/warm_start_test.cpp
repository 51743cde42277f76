#include "host/report/result_files.hpp"
#include "resume/outcomes.hpp"
#include "support/numerics.hpp"

namespace pmqs::test {
namespace {

constexpr const char* noisy_disc =
    R"({"problem": {"plugin": "quadratic", "n": 2, "noise": 1, "samples": 50000, "objective": {"square": 1, "linear": [-3, -4]},
    "constraints": [{"name": "disc", "square": 2, "constant": -1}]}})";

TEST_CASE("A result's file starts every algorithm at its point and multipliers") {
  const ScratchFolder folder;
  const host::RunResult cold = solve(noisy_disc);
  const std::string start =
      "start=" + folder.write("result.json", host::result_json({cold})).string();

  const host::RunResult warm = solve(noisy_disc, {start});
  CHECK(warm.status == host::Status::converged);
  CHECK(warm.gradient_evaluations < cold.gradient_evaluations / 2);
  CHECK(solve(warm.manifest).x == warm.x);

  std::vector<std::string> settings{"algorithm.schedule=practical"};
  for (const std::string& name : plugins_of("algorithm")) {
    settings.push_back("algorithm=" + name);
  }
  for (const std::string& setting : settings) {
    const host::Assembly assembly(manifest_of(noisy_disc, {start, setting}));
    Vector x(2);
    Vector multipliers(1);
    assembly.algorithm().answer(x, multipliers);
    CHECK(x == x_of(cold));
    CHECK(multipliers[0] == cold.constraints[0].multiplier);
  }
}

TEST_CASE("Every problem converges again from its own answer") {
  const std::string problem = EACH_PLUGIN("problem");
  CAPTURE(problem);
  const ScratchFolder folder;
  const host::RunResult cold = solve(example_problem(problem));
  const host::RunResult warm =
      solve(example_problem(problem),
            {"start=" + folder.write("result.json", host::result_json({cold})).string()});
  CHECK(warm.status == host::Status::converged);
  CHECK_THAT(warm.objective, WithinAbs(cold.objective, 1e-3 + 4 * cold.objective_standard_error));
}

TEST_CASE("A warm start matches variables and constraints by name") {
  const ScratchFolder folder;
  const auto start_of = [&](const std::string& result) {
    return Overrides{"start=" + folder.write("result.json", result).string(), "stop.iterations=1"};
  };
  const auto manifest = nlohmann::json::parse(
      solve(
          noisy_disc,
          start_of(
              R"({"names": ["7", "2"], "x": [9, 0.5], "constraint_names": ["other", "disc"], "multipliers": [null, 3]})"))
          .manifest);
  CHECK(manifest["start"] == nlohmann::json{0, 0.5});
  CHECK(manifest["start_multipliers"] == nlohmann::json{3});

  CHECK_THAT(
      refusal(noisy_disc,
              start_of(R"({"names": ["a"], "x": [1], "constraint_names": [], "multipliers": []})")),
      mentions("has none of this problem's variables"));
  CHECK_THAT(refusal(noisy_disc, start_of(noisy_disc)),
             mentions("is not the result.json of a run"));
  CHECK_THAT(refusal(noisy_disc, {"start=absent.json"}),
             mentions(R"("start")") && mentions("absent.json"));
  CHECK_THAT(refusal(noisy_disc, {"start_multipliers=[-1]"}), mentions(R"(inequality "disc")"));
  CHECK_THAT(refusal(noisy_disc, {"start_multipliers=[]"}), mentions("each of the 1 constraints"));
}

TEST_CASE("A warm start resumes, even when the run has overwritten the result that it began from") {
  const ScratchFolder folder;
  folder.write("run.json", manifest_of(noisy_disc, {"algorithm.schedule=constant",
                                                    "stop.iterations=30", "trace.every=7"})
                               .json);
  REQUIRE(run_pmqs(folder, "run run.json --out parts").status == 0);
  const std::string warm = "run run.json --set start=parts/result.json ";
  REQUIRE(run_pmqs(folder, warm + "--out whole --set stop.iterations=90").status == 0);
  REQUIRE(run_pmqs(folder, warm + "--out parts --force").status == 0);
  REQUIRE(run_pmqs(folder, warm + "--out parts --set stop.iterations=90 --resume").status == 0);
  CHECK(timeless_files(folder, "parts") == timeless_files(folder, "whole"));
}

}  // namespace
}  // namespace pmqs::test

// Bad input is refused with its place and its mend, and a bad plugin cannot crash the host.

#include <fmt/format.h>

#include <cmath>

#include "host/plugins/registry.hpp"
#include "host/text/csv.hpp"
#include "pmqs/error.hpp"
#include "support/catch.hpp"
#include "support/runs.hpp"
#include "support/scratch_folder.hpp"

namespace pmqs::test {
namespace {

TEST_CASE("A fault in a manifest names the file, the key and the mend") {
  const auto [setting, place, mend] = GENERATE(table<std::string, std::string, std::string>({
      {"sover=apg", R"("sover")", R"(did you mean "solver")"},
      {"stop.pases=3", R"("stop.pases")", R"(did you mean "passes")"},
      {"algorithm.alfa=3", R"("algorithm.alfa")", R"(did you mean "alpha")"},
      {"solver=agp", R"("solver")", R"("apg")"},
      {"solver=box", R"(the role "projector")", R"("dual_newton")"},
      {"algorithm.schedule=practicle", R"("algorithm.schedule")", R"(did you mean "practical")"},
      {"algorithm.sigma=0", R"("algorithm.sigma" is 0)", "a number above 0"},
      {"algorithm.batch=2.5", R"("algorithm.batch")", "a whole number at least 1"},
      {"problem.level=1.5", R"("problem.level" is 1.5)", "above 0 and below 1"},
      {"problem.level=null", R"("problem.level" is missing)", "a number above 0"},
      {"problem=null", R"("problem" is missing)", "plugin name"},
      {"problem.plugin=3", R"("problem")", "must name a plugin"},
      {R"(metrics=["objectve"])", R"("metrics.0")", R"(did you mean "objective")"},
      {"start=[1,2]", R"("start" has 2 entries)", "each of the 6 variables"},
      {"projector=ball", R"("projector.radius" is missing)", "a number above 0"},
      {R"(projector={"plugin":"box","lower":[1,2]})", R"("lower" has 2 entries)", "each of the 6"},
      {R"(projector={"plugin":"box","lower":2,"upper":1})", R"("projector")", "would be empty"},
      {"plugin_path=[3]", R"("plugin_path.0" is 3)", "a string"},
      {"data.file=3", R"("data.file" is 3)", "a string"},
      {"data=null", R"("problem")", R"(add "data")"},
      {"data.file=absent.csv", "absent.csv", R"("data")"},
      {"data.positive.in=[7]", "positive", "label"},
      {R"(data.scale=["standardise"])", R"("data.scale.0")", R"(did you mean "standardize")"},
  }));
  CAPTURE(setting);
  CHECK_THAT(refusal(example_problem("neyman_pearson"), {setting}),
             mentions("run.json") && mentions(place) && mentions(mend));
}

TEST_CASE("A manifest's text is read strictly, but as people write it") {
  CHECK_THAT(refusal("{\n\"problem\": qcnp}"), mentions("line 2"));
  CHECK_THAT(refusal(R"({"problem": "qcnp", "seed": 1, "seed": 2})"),
             mentions(R"("seed" stands twice)"));
  CHECK_THAT(refusal(R"({"format": 2, "novelty": 1})"), mentions("use a newer pmqs"));
  CHECK_THAT(refusal("[]"), mentions("one JSON object"));
  CHECK_THAT(refusal(std::string(1000, '[')), mentions("nests deeper"));
  CHECK_THAT(refusal("{}", {"seed"}), mentions("KEY=VALUE"));
  CHECK_THAT(refusal(R"({"seed": 1})", {"seed.x=1"}), mentions(R"(cannot set "seed.x")"));
  CHECK(
      solve("\xEF\xBB\xBF{// a comment\r\n\"problem\": \"qcnp\", \"stop\": {\"iterations\": 1e1}}")
          .iterations == 10);
}

TEST_CASE("A QCNP instance is read from its file, and checked") {
  const ScratchFolder folder;
  const auto with = [&](const std::string& quadratic) {
    const auto file = folder.write(
        "instance.json",
        R"({"R": 0.5, "x_bar": [1, -1], "H": [[[1, 2]]], "c": [[3]], "a": [[[1, 2]]], "Q": )" +
            quadratic + "}");
    return Overrides{"problem.instance=" + file.string(), "start=2", "stop.iterations=1"};
  };
  // The start is projected to (0.5, 0.5), so Hx − c = −1.5 and z = (−0.5, 1.5).
  const auto result = solve(R"({"problem": "qcnp"})", with("[[[4, 8]]]"));
  CHECK_THAT(column(result, "objective")[0], WithinRel(std::log(2.125), 1e-14));
  CHECK_THAT(column(result, "violation")[0], WithinRel(2.5 + 9.5, 1e-14));
  CHECK_THAT(refusal(R"({"problem": "qcnp"})", with("[[[4]]]")),
             mentions("instance.json") && mentions("Q[0][0]"));
}

std::string plugin_manifest(const std::string& role, const std::string& library, int abi = 1,
                            const std::string& rest = "") {
  return fmt::format(
      R"({{"name": "mine", "version": "1", "role": "{}", "abi": {}, "library": "{}", "summary": ""{}}})",
      role, abi, library, rest);
}

TEST_CASE("A plugin that cannot be loaded is refused") {
  const ScratchFolder folder;
  folder.write("text.so", "not a library");
  const std::string projector = host::Registry().find("free").library.string();
  const auto [manifest, mend] = GENERATE_COPY(table<std::string, std::string>({
      {plugin_manifest("solver", "absent.so"), "absent.so is missing; build the plugin"},
      {plugin_manifest("solver", "absent.so", 2), "is for plugin ABI 2"},
      {plugin_manifest("solver", PMQS_TEST_PLUGINS "/future_abi.so"),
       "future_abi.so is for plugin ABI 2"},
      {plugin_manifest("solver", "text.so"), "cannot load"},
      {plugin_manifest("solver", projector), R"(no table "solver/1")"},
      {plugin_manifest("solvr", projector), R"(did you mean "solver")"},
      {plugin_manifest("solver", projector, 1, R"(, "options": {"type": "nothing"})"),
       "not a valid JSON Schema"},
  }));
  folder.write("mine.plugin.json", manifest);
  const std::string path = "plugin_path=" + folder.path().string();
  CHECK_THAT(refusal(example_problem("qcnp"), {path, "solver=mine"}), mentions(mend));
  CHECK(solve(example_problem("qcnp"), {path, "stop.iterations=1"}).iterations == 1);
}

TEST_CASE("A solver that cannot handle the curvature and X0 is refused, or else not chosen") {
  const ScratchFolder folder;
  folder.write("mine.plugin.json",
               plugin_manifest("curvature", host::Registry().find("zero").library.string(), 1,
                               R"(, "capabilities": {"provides": ["curvature.diagonal"]})"));
  Overrides settings{R"(plugin_path=[")" + folder.path().string() + R"("])", "curvature=mine",
                     "stop.iterations=1"};
  const auto chosen_solver = [&] {
    return solve(example_problem("qcnp"), settings).plugins.back().second;
  };
  CHECK(chosen_solver() == "dual_newton");
  settings.emplace_back(R"(projector={"plugin": "ball", "radius": 1})");
  CHECK(chosen_solver() == "apg");
  settings.emplace_back("solver=dual_newton");
  CHECK_THAT(refusal(example_problem("qcnp"), settings),
             mentions(R"("dual_newton" cannot work with the curvature "mine")") &&
                 mentions(R"("solver" to "apg")") && mentions(R"("box")"));
}

TEST_CASE(
    "An oracle's exception or NaN ends the run with the function, the step and the last finite "
    "point") {
  const auto [fault, status, words] = GENERATE(table<std::string, host::Status, std::string>({
      {"nan_value", host::Status::diverged,
       R"(the value of the constraint "ceiling" is not finite)"},
      {"nan_gradient", host::Status::diverged, "the gradient of the objective is not finite"},
      {"throw", host::Status::failed, R"(the plugin "faulty" threw: the oracle is on fire)"},
      {"throw_other", host::Status::failed, "not a std::exception"},
  }));
  // Step t starts at x = t − 1.
  const auto result = solve(
      R"({"problem": {"plugin": "faulty", "beyond": 48.5}, "algorithm": {"schedule": "constant"}})",
      {"problem.fault=" + fault}, 2);
  CHECK(result.status == status);
  CHECK_THAT(result.message, mentions("step 50") && mentions(words));
  CHECK_THAT(result.x[0], WithinAbs(48, 1e-9));
  CHECK_THAT(result.objective, WithinAbs(-48, 1e-9));
}

TEST_CASE("A plugin's exception at creation keeps its message") {
  CHECK_THROWS_WITH(solve(R"({"problem": {"plugin": "faulty", "fault": "factory"}})"),
                    mentions("the factory is on fire"));
}

TEST_CASE("Text in a CSV file stays text") {
  CHECK(host::csv_text("kkt") == "kkt");
  CHECK(host::csv_text("=1+1") == "'=1+1");
  CHECK(host::csv_text(" @a,\"b\"") == R"("' @a,""b""")");
}

}  // namespace
}  // namespace pmqs::test

// The program, as a user runs it.

#include <algorithm>
#include <nlohmann/json.hpp>

#include "support/catch.hpp"
#include "support/command.hpp"

namespace pmqs::test {
namespace {

using nlohmann::json;

TEST_CASE("pmqs run writes the contract's files, and a manifest that gives the same result") {
  const ScratchFolder folder;
  folder.write("in/rows.libsvm", "1 1:1 2:0.5\n1 1:2\n-1 2:1\n-1 1:-1 2:2\n");
  folder.write(
      "in/run.json",
      R"({"data": {"file": "rows.libsvm", "positive": {"column": "label", "in": [1]}, "intercept": true},
      "problem": {"plugin": "neyman_pearson", "level": 0.3}})");
  const Outcome outcome = run_pmqs(folder,
                                   "run in/run.json --out a --set algorithm.schedule=theory --set "
                                   "stop.iterations=50 --threads 2");
  REQUIRE(outcome.status == 0);
  CHECK_THAT(outcome.out, mentions("budget") && mentions("false_positive"));
  CHECK_THAT(folder.read("a/trace.csv"),
             mentions("iteration,gradient_evaluations,seconds,objective,violation,kkt\n0,0,"));

  const json result = json::parse(folder.read("a/result.json"));
  for (const char* key : {"format", "message", "x", "multipliers", "objective", "constraints",
                          "stationarity", "complementarity", "vector_target"}) {
    CHECK_FALSE(result.at(key).is_null());
  }
  CHECK(result["names"] == json{"1", "2", "(intercept)"});
  CHECK(result["gradient_evaluations"] == 1000);
  CHECK(result["seconds"].size() == 3);
  CHECK(result["manifest"]["solver"]["tolerance"] == 1e-10);

  folder.write("elsewhere/again.json", result["manifest"].dump());
  REQUIRE(run_pmqs(folder, "run elsewhere/again.json").status == 0);
  const json again = json::parse(folder.read("out/again/result.json"));
  CHECK(again["x"] == result["x"]);
  CHECK(again["manifest"] == result["manifest"]);
}

TEST_CASE("The exit status tells bad input, failure and interruption apart") {
  const ScratchFolder folder;
  folder.write("run.json", R"({"problem": "qcnp", "plugin_path": ")" PMQS_TEST_PLUGINS R"("})");
  const Outcome refused = run_pmqs(folder, "run run.json --set solver=newton");
  CHECK(refused.status == 2);
  CHECK(std::ranges::count(refused.err, '\n') == 1);
  CHECK(refused.out.empty());
  CHECK(run_pmqs(folder, "run absent.json").status == 2);
  CHECK(run_pmqs(folder, "run run.json --out run.json").status == 2);
  CHECK(run_pmqs(folder, "run run.json --frobnicate").status == 2);
  CHECK(run_pmqs(folder, "").status == 2);

  CHECK(run_pmqs(folder, "run run.json --set problem=faulty --set problem.fault=factory").status ==
        4);
  CHECK(run_pmqs(
            folder,
            "run run.json --set problem=faulty --set problem.fault=throw --set problem.beyond=-1")
            .status == 4);
  CHECK(json::parse(folder.read("out/run/result.json"))["status"] == "failed");

  // The folder appears once the signal is caught.
  const Outcome stopped = shell(
      folder,
      R"("$PMQS" run run.json --out long --set algorithm.schedule=practical --set stop.iterations=1e12 &
      until [ -d long ]; do sleep 0.05; done; kill -TERM $!; wait $!)");
  CHECK(stopped.status == 130);
  CHECK(json::parse(folder.read("long/result.json"))["status"] == "interrupted");
}

TEST_CASE("pmqs plugins lists and explains the plugins") {
  const ScratchFolder folder;
  CHECK_THAT(run_pmqs(folder, "plugins").out,
             mentions("dual_newton") && mentions("neyman_pearson"));
  CHECK_THAT(run_pmqs(folder, "plugins apg").out, mentions("tolerance: a number above 0"));
  CHECK(json::parse(run_pmqs(folder, "plugins apg --json").out).at(0).at("role") == "solver");
  CHECK(json::parse(run_pmqs(folder, "plugins --json").out).size() >= 13);
  CHECK(run_pmqs(folder, "plugins apgg").status == 2);
  CHECK_THAT(run_pmqs(folder, "--version").out, mentions(PMQS_VERSION));
  CHECK_THAT(run_pmqs(folder, "run --help").out, mentions("--set"));
}

TEST_CASE("Plugins are found on PMQS_PLUGIN_PATH, never in the working directory") {
  const ScratchFolder folder;
  const Outcome here =
      shell(folder, "cp '" PMQS_TEST_PLUGINS
                    R"('/quadratic.* . && PMQS_PLUGIN_PATH=: "$PMQS" plugins quadratic)");
  CHECK(here.status == 2);
  const Outcome twice =
      shell(folder, "PMQS_PLUGIN_PATH=\"$PWD:" PMQS_TEST_PLUGINS R"(" "$PMQS" plugins quadratic)");
  CHECK_THAT(twice.out, mentions(folder.path().filename().string()));
  CHECK_THAT(twice.err, mentions("two plugins are named") && mentions(PMQS_TEST_PLUGINS));
}

}  // namespace
}  // namespace pmqs::test

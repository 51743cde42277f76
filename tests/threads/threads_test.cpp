// All that runs on several threads. The names begin alike, for the preset `thread`.

#include "support/catch.hpp"
#include "support/command.hpp"
#include "support/runs.hpp"

namespace pmqs::test {
namespace {

TEST_CASE("Threads: a large batch of each problem gives the same bits on one and on three") {
  const std::string problem = GENERATE(from_range(plugins_of("problem")));
  CAPTURE(problem);
  host::RunManifest manifest = manifest_of(
      example_problem(problem),
      {"algorithm.schedule=constant", "algorithm.batch=3000", "stop.iterations=2", "metrics=[]"});
  manifest.block_size = 32;  // so that this batch has many parts
  const host::RunResult alone = host::run(manifest, {.threads = 1});
  REQUIRE(alone.iterations == 2);
  CHECK(host::run(manifest, {.threads = 3}).x == alone.x);
}

TEST_CASE("Threads: Newton steps on some rows give the same bits on one and on three") {
  Overrides settings = three_grades;
  settings.insert(settings.end(),
                  {"hessian.plugin=exact", "hessian.samples=600", "stop.iterations=6"});
  host::RunManifest manifest = manifest_of(example_branches(2000), settings);
  manifest.block_size = 32;
  CHECK(host::run(manifest, {.threads = 3}).x == host::run(manifest, {.threads = 1}).x);
}

TEST_CASE("Threads: an exception on one ends the run with its message") {
  const host::RunResult result =
      solve(R"({"problem": {"plugin": "faulty", "fault": "throw", "beyond": -1}})",
            {"algorithm.schedule=constant", "algorithm.batch=70000", "metrics=[]"}, 3);
  CHECK(result.status == host::Status::failed);
  CHECK_THAT(result.message, mentions("on fire"));
}

TEST_CASE("Threads: a study's runs share their data, and write checkpoints side by side") {
  const ScratchFolder folder;
  const host::RunManifest base =
      manifest_of(example_problem("classifier"),
                  {"stop.iterations=3", "checkpoint.seconds=1e-9", "algorithm.schedule=constant",
                   "problem.constraints.0.at_most=1"});
  const std::string file = (base.file.parent_path() / "table.csv").string();
  folder.write("study.json", R"({"seeds": 6, "base": )" + base.json + "}");
  const std::string study = "study study.json --set data.file=" + file;
  REQUIRE(run_pmqs(folder, study + " --threads 1 --out one").status == 0);
  REQUIRE(run_pmqs(folder, study + " --threads 3 --out three").status == 0);
  CHECK(folder.read("three/summary.csv") == folder.read("one/summary.csv"));
  CHECK(shell(folder, "find three -name 'checkpoint*'").out.empty());
}

}  // namespace
}  // namespace pmqs::test

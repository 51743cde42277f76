// What a run does with a folder that is taken, damaged or full.

#include <fmt/format.h>

#include "host/checkpoint/run_folder.hpp"
#include "host/plugins/registry.hpp"
#include "host/report/result_files.hpp"
#include "resume/outcomes.hpp"
#include "support/catch.hpp"
#include "support/runs.hpp"

namespace pmqs::test {
namespace {

/// A folder whose `out` holds 20 steps, and the checkpoints after 19 and 20.
struct Begun : ScratchFolder {
  Begun() {
    write("rows.csv", "a,b,y\n1,0.5,1\n2,0,1\n0,1,0\n-1,2,0\n");
    write("run.json", R"({"data": {"file": "rows.csv", "positive": {"column": "y", "in": [1]}},
        "problem": {"plugin": "neyman_pearson", "level": 0.3}, "algorithm": {"schedule": "constant"},
        "stop": {"iterations": 20}, "trace": {"every": 3}})");
    REQUIRE(run("--set checkpoint.seconds=1e-9").status == 0);
  }

  [[nodiscard]] Outcome run(const std::string& arguments) const {
    return run_pmqs(*this, "run run.json --out out " + arguments);
  }

  /// Also expects that nothing is lost.
  void expect_refusal(const std::string& arguments, const std::string& words) const {
    const std::string before = shell(*this, "cksum out/*").out;
    const Outcome outcome = run(arguments);
    CHECK(outcome.status == 2);
    CHECK_THAT(outcome.err, mentions(words));
    CHECK(shell(*this, "cksum out/*").out == before);
  }
};

TEST_CASE("An interrupted repeat leaves the finished result, but a longer run replaces it") {
  const Begun folder;
  const auto interrupt = [&](host::Existing existing, const Overrides& settings) {
    const host::Solved result =
        host::solve(host::read_run_manifest(folder.path() / "run.json", settings),
                    {.interrupt_at = 5}, {folder.path() / "out", existing});
    REQUIRE(result.status == host::Status::interrupted);
    return nlohmann::json::parse(folder.read("out/result.json"))["status"];
  };
  CHECK(interrupt(host::Existing::refuse, {}) == "budget");
  CHECK(interrupt(host::Existing::resume, {}) == "budget");
  CHECK(interrupt(host::Existing::resume, {"stop.iterations=30"}) == "interrupted");
}

TEST_CASE("Resuming is refused, with what differs, when the data or the problem has changed") {
  const Begun folder;
  folder.expect_refusal("--resume --set problem.level=0.2",
                        R"("problem.level" was 0.3 and is now 0.2)");
  folder.expect_refusal("--resume --set seed=2 --set data.intercept=true",
                        R"("seed" was 1 and is now 2)");
  folder.expect_refusal("--resume --set algorithm=mlalm",
                        R"("algorithm" was "pmqsopt" and is now "mlalm")");
  folder.expect_refusal("--resume --force", "excludes");

  folder.write("moved.csv", folder.read("rows.csv"));
  folder.write("rows.csv", "a,b,y\n1,0.5,1\n2,0,1\n0,1,0\n-1,2.5,0\n");
  folder.expect_refusal("--resume", "the data had 4 rows of 2 features with the hash");
  folder.expect_refusal("", "the data had");
  CHECK_THAT(folder.run("--resume --set data.file=moved.csv").err, mentions("resuming after 20"));
}

TEST_CASE("Resuming is refused when a problem has changed behind its manifest") {
  const ScratchFolder folder;
  const auto run_with = [&](const char* library, const std::string& flag) {
    folder.write("plugins/mine.plugin.json",
                 fmt::format(R"({{"name": "mine", "version": "1", "role": "problem", "abi": 1,
        "library": "{}/{}.so", "summary": "", "options": {{"additionalProperties": true}}}})",
                             PMQS_TEST_PLUGINS, library));
    return run_pmqs(folder, "run run.json " + flag);
  };
  folder.write("run.json",
               R"({"plugin_path": "plugins", "algorithm": "mlalm", "stop": {"iterations": 5},
      "problem": {"plugin": "mine", "number": 12, "n": 2, "noise": 1, "samples": 50, "objective": {"square": 1}, "constraints": [{"linear": 1}]}, "start": 1, "projector": "free"})");
  REQUIRE(run_with("quadratic", "").status == 0);
  const Outcome changed = run_with("hock_schittkowski", "--resume");
  CHECK(changed.status == 2);
  CHECK_THAT(changed.err, mentions("the problem has changed") && mentions("the objective was"));
}

TEST_CASE("A damaged checkpoint gives way to the one before it") {
  const Begun folder;
  REQUIRE(run_pmqs(folder, "run run.json --out whole --set stop.iterations=40").status == 0);
  const std::string whole = folder.read("out/checkpoint.bin");
  folder.write("out/checkpoint.bin", whole.substr(0, whole.size() / 2));
  const Outcome outcome = folder.run("--resume --set stop.iterations=40");
  CHECK_THAT(outcome.err, mentions("checkpoint.bin is damaged") && mentions("resuming after 19"));
  CHECK(timeless_files(folder, "out") == timeless_files(folder, "whole"));

  folder.write("out/checkpoint.bin", "");
  folder.write("out/checkpoint.previous.bin", whole + "\n");
  folder.expect_refusal("--resume", "no whole checkpoint is left");
  CHECK(folder.run("--force").status == 0);
}

TEST_CASE("Another run is not overwritten without --force") {
  const Begun folder;
  const std::string first = timeless_files(folder, "out");
  folder.expect_refusal("--set seed=2", R"(holds another run: "seed" was 1 and is now 2)");
  folder.expect_refusal("--set stop.iterations=30", "--force");
  folder.expect_refusal("--force --set solver=absent", "absent");
  CHECK(folder.run("").status == 0);
  CHECK(timeless_files(folder, "out") == first);

  CHECK(folder.run("--set seed=2 --force").status == 0);
  CHECK(timeless_files(folder, "out") != first);
  CHECK_FALSE(exists(folder.path() / "out/checkpoint.previous.bin"));
  CHECK_FALSE(exists(folder.path() / "out/.lock"));

  REQUIRE(shell(folder, "rm out/checkpoint.bin").status == 0);
  folder.expect_refusal("--resume", R"("seed" was 2)");
  CHECK_THAT(folder.run("--set seed=2 --resume").err, mentions("starts at the beginning"));
  folder.write("out/result.json", "my notes");
  folder.expect_refusal("", "a result that cannot be read");
}

TEST_CASE("A run and a study do not overwrite each other without --force") {
  const Begun folder;
  folder.write("study.json", R"({"base": )" + folder.read("run.json") + "}");
  CHECK_THAT(run_pmqs(folder, "study study.json --out out").err, mentions("holds a single run"));
  CHECK(run_pmqs(folder, "study study.json --out out --force").status == 0);
  CHECK_THAT(folder.run("").err, mentions("holds a study"));
  CHECK(folder.run("--force").status == 0);
  CHECK(folder.run("").status == 0);
}

TEST_CASE("Repeating a finished run does not discard the steps of its killed extension") {
  const Begun folder;
  const std::string result = folder.read("out/result.json");
  REQUIRE(folder.run("--resume --set stop.iterations=30").status == 0);
  folder.write("out/result.json", result);
  folder.expect_refusal("", "holds an unfinished run");
}

TEST_CASE("A plugin that cannot save its state is named at the start") {
  const Begun folder;
  folder.write(
      "plugins/mine.plugin.json",
      fmt::format(
          R"({{"name": "mine", "version": "1", "role": "curvature", "abi": 1, "library": "{}", "summary": ""}})",
          host::Registry().find("zero").library.string()));
  const Outcome outcome = folder.run("--force --set plugin_path=plugins --set curvature=mine");
  CHECK(outcome.status == 0);
  CHECK_THAT(outcome.err, mentions(R"(the curvature "mine" cannot save its state)"));
  CHECK_FALSE(exists(folder.path() / "out/checkpoint.bin"));
  CHECK_THAT(folder.run("--force").err, !mentions("cannot save"));
}

TEST_CASE("No room is reported before the solve if it can be, and else the answer is printed") {
  const Begun folder;
  // A limit on the size of files, in blocks of 512 bytes, stands in for a full disk.
  const auto run_within = [&](int blocks) {
    return shell(
               folder,
               fmt::format(
                   R"((ulimit -f {}; "$PMQS" run run.json --out full --set stop.iterations=3000 --set trace.every=1; echo "exit $?") 2>&1 | cat)",
                   blocks))
        .out;
  };
  CHECK_THAT(run_within(1), mentions("has no room for the results") && mentions("exit 2") &&
                                !mentions("objective"));
  CHECK_THAT(run_within(40), mentions("no checkpoint after 3000 steps") &&
                                 mentions("cannot write full/trace.csv") && mentions(R"("x": [)") &&
                                 mentions("exit 2"));
  CHECK(std::filesystem::is_empty(folder.path() / "full"));
  CHECK_THAT(run_pmqs(folder, "run run.json --out rows.csv/out").err,
             mentions("cannot write to the folder"));
}

}  // namespace
}  // namespace pmqs::test

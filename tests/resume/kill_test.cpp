// The program under signals.

#include <fmt/format.h>

#include "resume/outcomes.hpp"
#include "support/numerics.hpp"

namespace pmqs::test {
namespace {

/// Waits until the job in the background has begun to run in `out`, or has ended.
std::string await_checkpoint(const std::string& out) {
  return fmt::format("until [ -e {}/checkpoint.bin ] || ! kill -0 $!; do sleep 0.01; done; ", out);
}

TEST_CASE("A run survives SIGKILL at many moments, and its files are whole or absent") {
  const ScratchFolder folder;
  folder.write("run.json",
               solve(example_problem("classifier"),
                     {"algorithm.schedule=practical", "stop.iterations=3000", "trace.every=50"})
                   .manifest);
  const int status = run_pmqs(folder, "run run.json --out whole").status;
  const std::string expected = timeless_files(folder, "whole");

  // With a checkpoint after every step, most kills come while one is being written. The wait begins
  // with the first new checkpoint, so that the speed of the machine does not matter.
  Random random(8);
  int killed = 0;
  for (int attempt = 0; attempt < 25; ++attempt) {
    const Outcome outcome = shell(
        folder,
        fmt::format(
            R"(touch mark; "$PMQS" run run.json --out parts --resume --set checkpoint.seconds=1e-9 &
        until [ parts/checkpoint.bin -nt mark ] || ! kill -0 $!; do sleep 0.005; done
        sleep {:.4f}; kill -KILL $!; wait $!)",
            random.uniform(0, 0.02)));
    CAPTURE(attempt, outcome.err);
    REQUIRE((outcome.status == 137 || outcome.status == status));
    CHECK_THAT(outcome.err, !mentions("damaged"));
    killed += outcome.status == 137 ? 1 : 0;
    if (exists(folder.path() / "parts/result.json")) {
      CHECK(timeless_files(folder, "parts") == expected);
    }
  }
  CHECK(killed > 0);
  const Outcome last = run_pmqs(folder, "run run.json --out parts --resume");
  CHECK(last.status == status);
  CHECK_THAT(last.err, mentions("resuming after"));
  CHECK(timeless_files(folder, "parts") == expected);
  CHECK(folder.read("parts/model.json") == folder.read("whole/model.json"));
}

TEST_CASE(
    "SIGINT and SIGTERM leave the best point and a checkpoint, and lock others out till then") {
  const ScratchFolder folder;
  const std::string signal = GENERATE("INT", "TERM");
  folder.write("run.json", manifest_of(example_problem("qcnp"),
                                       {"algorithm.schedule=constant", "stop.iterations=1e12",
                                        "checkpoint.seconds=0.02", "trace.every=1000"})
                               .json);
  const Outcome stopped =
      shell(folder, R"("$PMQS" run run.json --out parts & )" + await_checkpoint("parts") +
                        R"("$PMQS" run run.json --out parts --force; echo "second: $?"; kill -)" +
                        signal + " $!; wait $!");
  CHECK(stopped.status == 130);
  CHECK_THAT(stopped.out, mentions("second: 2") && mentions("--resume goes on"));
  CHECK_THAT(stopped.err, mentions("another run is using the folder parts"));
  const auto result = nlohmann::json::parse(folder.read("parts/result.json"));
  CHECK(result["status"] == "interrupted");

  const std::int64_t steps = result["iterations"];
  const std::string longer =
      fmt::format("run run.json --set stop.iterations={} --out ", steps + 500);
  CHECK_THAT(run_pmqs(folder, "run run.json --out parts").err,
             mentions("unfinished run; go on with --resume"));
  CHECK_THAT(run_pmqs(folder, longer + "parts --resume").err,
             mentions(fmt::format("resuming after {} steps", steps)));
  REQUIRE(run_pmqs(folder, longer + "whole").status == 0);
  CHECK(timeless_files(folder, "parts") == timeless_files(folder, "whole"));
}

TEST_CASE("A killed study resumes its long runs, and keeps others out of its folder") {
  const ScratchFolder folder;
  folder.write("study.json", R"({"base": {"problem": "qcnp", "algorithm": {"schedule": "constant"},
      "stop": {"iterations": 1e12}, "checkpoint": {"seconds": 0.02}}})");
  const std::string start = R"("$PMQS" study study.json --out s -v 2>log & )";
  const Outcome killed =
      shell(folder, start + await_checkpoint("s/runs/*/*") +
                        R"("$PMQS" study study.json --out s; kill -KILL $!; wait $!)");
  CHECK(killed.status == 137);
  CHECK_THAT(killed.err, mentions("another run is using the folder s"));
  CHECK(
      shell(folder, "rm log; " + start +
                        R"(for k in $(seq 2000); do grep -q resuming log && break; sleep 0.01; done
      kill -TERM $!; wait $!)")
          .status == 130);
  CHECK_THAT(folder.read("log"), mentions("resuming after"));
}

}  // namespace
}  // namespace pmqs::test

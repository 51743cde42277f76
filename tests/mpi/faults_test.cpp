// What goes wrong on one rank ends all of them.

#include "mpi/cluster.hpp"
#include "resume/outcomes.hpp"

namespace pmqs::test {
namespace {

const std::string least_squares =
    R"({"data": {"file": "rows.svm", "drop": ["label"]}, "problem": "row_reader"})";

void check_told_once(const Outcome& outcome, int status, const std::string& message) {
  CAPTURE(outcome.err);
  CHECK(outcome.status == status);
  CHECK(count_of(outcome.err, "pmqs: error:") == 1);
  CHECK(count_of(outcome.err, message) == 1);
}

TEST_CASE("MPI: where one rank may have no threads, a run takes none and a study is refused") {
  if (lacks_open_mpi()) {
    return;
  }
  const Cluster cluster;
  cluster.write("rows.svm", sorted_rows(100));
  cluster.write("run.json", least_squares);
  const auto with_one_such_rank = [&](const std::string& arguments) {
    return shell(cluster, cluster.launcher() + Cluster::ranks(1, arguments) +
                              " : -n 1 '" PMQS_MPI_WITHOUT_THREADS "' " + arguments);
  };
  const std::string run = "run run.json --force --threads 2 --set stop.iterations=2";
  const Outcome outcome = with_one_such_rank(run);
  CHECK(outcome.status == 0);
  CHECK(count_of(outcome.err, "so each rank has one thread") == 1);
  check_told_once(with_one_such_rank("study study.json"), 2, "MPI_THREAD_FUNNELED");
  CHECK_THAT(cluster.on_ranks(2, run).err, !mentions("MPI_THREAD_FUNNELED"));
}

TEST_CASE("MPI: only pmqs-mpi links it, and other commands are carried out once") {
  if (lacks_open_mpi()) {
    return;
  }
  const Cluster cluster;
  CHECK_THAT(shell(cluster, "ldd \"$PMQS\"").out, mentions("libc.so") && !mentions("libmpi"));
  CHECK(cluster.on_ranks(2, "plugins").out == cluster.alone("plugins").out);
  const Outcome wrong = cluster.on_ranks(2, "run run.json --fast");
  CHECK(wrong.status == 2);
  CHECK(count_of(wrong.err, "--fast") == 1);
  check_told_once(cluster.on_ranks(2, "run absent.json"), 2, "absent.json");
}

TEST_CASE("MPI: bad input on one rank ends all with its message, and overwrites nothing") {
  if (lacks_open_mpi()) {
    return;
  }
  const Cluster cluster;
  cluster.write("run.json", least_squares);
  cluster.write("out/run/result.json", "earlier");
  cluster.write("rows.svm", "1 1:1\n0 1:one\n1 1:2\n");
  const Outcome outcome = cluster.on_ranks(3, "run run.json --force");
  check_told_once(outcome, 2, R"(line 2: "1:one")");
  CHECK_THAT(outcome.err, mentions("on rank 1"));
  CHECK(count_of(outcome.err, "run.json") == 1);

  cluster.write("rows.svm", "1 1:1\n0 1:3\n1 1:2\n");
  cluster.write("other/run.json", least_squares);
  check_told_once(cluster.on_unlike_nodes("run run.json --force"), 2, "on rank 1");
  cluster.write("other/rows.svm", "1 1:1\n0 1:3\n");
  check_told_once(cluster.on_unlike_nodes("run run.json --force"), 2, "this rank has 2 rows");
  cluster.write("other/rows.svm", "0 1:3\n1 1:1\n1 1:2\n");
  check_told_once(cluster.on_unlike_nodes("run run.json --force"), 2, "this rank has a file");
  cluster.write("other/rows.svm", cluster.read("rows.svm"));
  cluster.write("other/run.json", R"({"seed": 2, )" + least_squares.substr(1));
  check_told_once(cluster.on_unlike_nodes("run run.json --force"), 2, "this rank has a manifest");
  CHECK(cluster.read("out/run/result.json") == "earlier");

  cluster.write("other/run.json", least_squares);
  CHECK(cluster.on_unlike_nodes("run run.json --force").status == 0);
  CHECK(!exists(cluster.path() / "other/out"));
}

TEST_CASE("MPI: a problem's fault on one rank fails the run with its message") {
  if (lacks_open_mpi()) {
    return;
  }
  const auto [habit, message] =
      GENERATE(table<std::string, std::string>({{"throw", "this row is on fire"},
                                                {"throw_late", "this row is on fire"},
                                                {"neighbour", "lies on another rank"},
                                                {"impure", "fallen out of step"}}));
  CAPTURE(habit);
  const Cluster cluster;
  cluster.write("rows.svm", sorted_rows(6000));
  cluster.write("run.json", least_squares);
  check_told_once(cluster.on_ranks(2, "run run.json --set problem.habit=" + habit), 4, message);
  const nlohmann::json result = cluster.json("out/run/result.json");
  CHECK(result["status"] == "failed");
  CHECK_THAT(result["message"].get<std::string>(), mentions(message));
  CHECK((habit != "throw" || count_of(result["message"], "on rank 1") == 1));
}

std::string without_traffic(const Cluster& cluster, const std::string& out) {
  nlohmann::json result = cluster.json(out + "/result.json");
  result["counters"].erase("collectives");
  result["counters"].erase("collective_bytes");
  return timeless_result(result.dump()) + timeless_trace(cluster.read(out + "/trace.csv"));
}

TEST_CASE("MPI: after a signal to one rank, the run resumes to the bits of an unbroken one") {
  if (lacks_open_mpi()) {
    return;
  }
  const Cluster cluster;
  cluster.write("rows.svm", sorted_rows(500));
  cluster.write("run.json",
                R"({"data": {"file": "rows.svm", "drop": ["label"]}, "problem": "row_reader",
      "algorithm": {"schedule": "constant", "alpha": 50, "batch": 4}, "stop": {"iterations": 1e12},
      "checkpoint": {"seconds": 0.02}, "trace": {"every": 1000}})");
  const std::string signal = GENERATE("KILL", "TERM");
  const Outcome stopped = cluster.signal_one_rank("run run.json --out parts", "parts", signal);
  CAPTURE(stopped.err);
  CHECK(stopped.status == (signal == "KILL" ? 137 : 130));
  CHECK(exists(cluster.path() / "parts/result.json") == (signal == "TERM"));

  const int steps =
      nlohmann::json::parse(shell(cluster, "sed -n 2p parts/checkpoint.bin").out)["iterations"];
  const std::string longer =
      fmt::format("run run.json --set stop.iterations={} --out ", steps + 300);
  CHECK_THAT(cluster.on_ranks(2, longer + "parts --resume").err,
             mentions(fmt::format("resuming after {} steps", steps)));
  REQUIRE(cluster.on_ranks(2, longer + "whole").status == 0);
  CHECK(without_traffic(cluster, "parts") == without_traffic(cluster, "whole"));
}

TEST_CASE("MPI: auto resumes within an epoch, also on another number of ranks") {
  if (lacks_open_mpi()) {
    return;
  }
  const Cluster cluster;
  cluster.write("rows.svm", sorted_rows(6000));
  cluster.write("run.json", least_squares);
  REQUIRE(cluster.on_ranks(2, "run run.json --out whole").status == 0);
  const nlohmann::json whole = cluster.json("whole/result.json");

  // Two steps before a row of the trace that follows a whole epoch.
  const std::string steps = shell(cluster, R"(awk -F, 'NR > 2 && $1 - last > 3 { found = $1 - 2 }
      { last = $1 } END { printf "%d", found }' whole/trace.csv)")
                                .out;
  REQUIRE(cluster.on_ranks(2, "run run.json --out parts --set stop.iterations=" + steps).status ==
          0);
  shell(cluster, "cp -r parts three; cp -r parts one");
  REQUIRE(cluster.on_ranks(2, "run run.json --out parts --resume").status == 0);
  CHECK(cluster.json("parts/result.json")["x"] == whole["x"]);

  CHECK_THAT(cluster.on_ranks(3, "run run.json --out three --resume").err,
             mentions("resuming after " + steps));
  CHECK_THAT(cluster.alone("run run.json --out one --resume").err,
             mentions("resuming after " + steps));
  for (const std::string& out : std::vector<std::string>{"three", "one"}) {
    CHECK_THAT(cluster.json(out + "/result.json")["objective"].get<double>(),
               WithinRel(whole["objective"].get<double>(), 1e-4));
  }

  shell(cluster, "sed -i '2s/ 1:/ 1:7/; 2s/:7-/:-7/' rows.svm");
  check_told_once(cluster.on_ranks(2, "run run.json --out parts --resume"), 2, "the data had");
}

}  // namespace
}  // namespace pmqs::test

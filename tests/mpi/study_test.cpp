// Studies whose runs are handed to ranks.

#include <sstream>

#include "mpi/cluster.hpp"
#include "resume/outcomes.hpp"

namespace pmqs::test {
namespace {

/// With tuning, so that it has two rounds.
const std::string tuned_study =
    R"({"seeds": 5, "base": {"problem": {"plugin": "neyman_pearson", "level": 0.2},
    "data": {"file": "rows.svm", "positive": {"column": "label", "in": [1, 7]}}},
    "variants": [{"name": "auto"}, {"name": "tuned", "tune": {"algorithm.alpha": [1, 10]},
    "set": {"algorithm.schedule": "constant", "stop.iterations": 50}}]})";

std::string all_runs(const Cluster& cluster, const std::string& out) {
  std::string all;
  std::istringstream folders(shell(cluster, "cd " + out + " && ls -d */*/seed-*").out);
  for (std::string folder; std::getline(folders, folder);) {
    const std::string path = fmt::format("{}/{}", out, folder);
    all.append(folder)
        .append(timeless_files(cluster, path))
        .append(cluster.read(path + "/model.json"));
  }
  return all;
}

TEST_CASE("MPI: a study gives the results of one process, and a restart skips finished runs") {
  if (lacks_open_mpi()) {
    return;
  }
  const Cluster cluster;
  cluster.write("rows.svm", sorted_rows(200));
  cluster.write("study.json", tuned_study);
  const Outcome one = cluster.alone("study study.json --out one");
  const Outcome many = cluster.on_ranks(3, "study study.json --out many --threads 2");
  CAPTURE(one.err, many.err);
  REQUIRE(one.status == 0);
  REQUIRE(many.status == 0);
  CHECK(count_of(many.err, R"(no row has "7")") == 1);
  const std::string expected = all_runs(cluster, "one");
  CHECK(count_of(expected, "seed-") > 10);
  CHECK(all_runs(cluster, "many") == expected);
  CHECK(cluster.read("many/summary.csv") == cluster.read("one/summary.csv"));

  shell(cluster, "rm many/runs/*/seed-2/result.json; touch mark");
  REQUIRE(cluster.on_ranks(2, "study study.json --out many").status == 0);
  CHECK(shell(cluster, "find many -name result.json ! -newer mark | wc -l").out ==
        fmt::format("{}\n", count_of(expected, "seed-") - 2));
  CHECK(all_runs(cluster, "many") == expected);
}

TEST_CASE("MPI: a study ends at once if a rank lacks its data, and only rank 0 writes results") {
  if (lacks_open_mpi()) {
    return;
  }
  const Cluster cluster;
  cluster.write("rows.svm", sorted_rows(200));
  cluster.write("study.json", tuned_study);
  cluster.write("other/keep", "");
  const Outcome refused = cluster.on_unlike_nodes("study study.json");
  CHECK(refused.status == 2);
  CHECK_THAT(refused.err, mentions("on rank 1") && mentions("rows.svm"));
  CHECK(!exists(cluster.path() / "out"));

  cluster.write("mixed.json",
                R"({"seeds": 9, "base": {"problem": "newsvendor", "stop": {"iterations": 3}},
      "variants": [{"name": "plain"}, {"name": "wrong", "set": {"problem": "fairness"}},
      {"name": "rows", "set": {"problem": "row_reader", "data.file": "rows.svm"}}]})");
  const Outcome later = cluster.on_unlike_nodes("study mixed.json --out mixed");
  CHECK(later.status == 2);
  CHECK_THAT(later.err, mentions("rows.svm") && mentions("(on rank 1)"));
  // What every rank refuses is only a failed run.
  const Outcome common = cluster.on_ranks(2, "study mixed.json --out mixed");
  CHECK(common.status == 4);
  CHECK_THAT(common.out, mentions("27 of 27 runs are done"));

  // A run's manifest shows which rank made it.
  cluster.write("other/rows.svm", cluster.read("rows.svm"));
  REQUIRE(cluster.on_unlike_nodes("study study.json").status == 0);
  CHECK(shell(cluster, "grep -rq other/rows.svm out/study/*/*/*/result.json").status == 0);
  CHECK(!exists(cluster.path() / "other/out"));

  const Outcome absent = cluster.on_ranks(2, "study absent.json");
  CHECK(absent.status == 2);
  CHECK(count_of(absent.err, "absent.json") == 1);
}

TEST_CASE("MPI: a signal to one rank interrupts a study on all") {
  if (lacks_open_mpi()) {
    return;
  }
  const Cluster cluster;
  cluster.write("study.json",
                R"({"base": {"problem": "qcnp", "stop": {"iterations": 1e12},
      "algorithm": {"schedule": "constant"}, "checkpoint": {"seconds": 0.02}}})");
  const int seeds = GENERATE(1, 5);  // with one, that rank is idle
  const Outcome outcome = cluster.signal_one_rank(
      fmt::format("study study.json --out s --threads 1 --set seeds={}", seeds), "s/runs/*/seed-1",
      "TERM");
  CHECK(outcome.status == 130);
  CHECK_THAT(outcome.out, mentions(fmt::format("0 of {} runs are done", seeds)));
}

}  // namespace
}  // namespace pmqs::test

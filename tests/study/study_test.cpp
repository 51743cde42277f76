// `pmqs study`, as a user runs it.

#include <algorithm>
#include <cmath>
#include <sstream>

#include "support/catch.hpp"
#include "support/command.hpp"

namespace pmqs::test {
namespace {

using Texts = std::vector<std::string>;

Texts split(const std::string& text, char separator) {
  Texts parts;
  std::istringstream stream(text + separator);
  for (std::string part; std::getline(stream, part, separator);) {
    parts.push_back(part);
  }
  return parts;
}

/// A study of f(x) = x²/2 from x = 1. Each step multiplies x by 1 − 1/alpha.
class Bench : public ScratchFolder {
 public:
  /// `members` are those of the study's object but "base".
  explicit Bench(const std::string& members) {
    write("in/base.json", R"({"plugin_path": ")" PMQS_TEST_PLUGINS R"(", "start": 1,
        "problem": {"plugin": "quadratic", "objective": {"square": 1}},
        "algorithm": {"plugin": "pmqsopt", "schedule": "constant", "alpha": 2},
        "stop": {"iterations": 2}})");
    write("study.json", R"({"base": "in/base.json", )" + members + "}");
  }

  Outcome study(const std::string& arguments = "") const {
    return run_pmqs(*this, "study study.json " + arguments);
  }

  /// Of a table that has no quoted cell before that column.
  [[nodiscard]] Texts column(const std::string& file, const std::string& name) const {
    const Texts lines = split(read("out/study/" + file), '\n');
    const Texts header = split(lines.front(), ',');
    const auto position = std::ranges::find(header, name) - header.begin();
    Texts cells;
    for (std::size_t k = 1; k + 1 < lines.size(); ++k) {
      cells.push_back(split(lines[k], ',').at(position));
    }
    return cells;
  }

  void expect(const std::string& file, const std::string& name,
              const std::vector<double>& numbers) const {
    const Texts cells = column(file, name);
    REQUIRE(cells.size() == numbers.size());
    for (std::size_t k = 0; k < cells.size(); ++k) {
      CHECK_THAT(std::stod(cells[k]), WithinAbs(numbers[k], 1e-9));
    }
  }
};

TEST_CASE("A study runs each variant at each point of the grid with each seed") {
  const Bench bench(R"("seeds": 2, "grid": {"stop.iterations": [1, 2]},
      "variants": [{"name": "half"}, {"name": "../../quarter", "set": {"algorithm.alpha": 4}}])");
  const Outcome outcome = bench.study("--set seed=7 -q");
  REQUIRE(outcome.status == 0);
  CHECK(outcome.err.empty());
  CHECK_THAT(outcome.out, mentions("../../quarter") && mentions("8 of 8 runs"));
  bench.expect("summary.csv", "stop.iterations", {1, 1, 2, 2});
  bench.expect("summary.csv", "objective_mean", {1. / 8, 9. / 32, 1. / 32, 81. / 512});
  bench.expect("runs.csv", "seed", {7, 8, 7, 8, 7, 8, 7, 8});
  CHECK(bench.column("traces.csv", "objective").size() == 4 * 2 + 4 * 3);
  CHECK(bench.column("runs.csv", "folder").back().starts_with("runs/quarter-"));
  CHECK_THAT(bench.read("out/study/figures/objective-by-stop-iterations.svg"), mentions("half"));
}

TEST_CASE("A study loads its data once, and does not depend on the number of threads") {
  const Bench bench(
      R"("seeds": 5, "variants": [{"name": "a", "tune": {"algorithm.alpha": [1, 3]}}])");
  bench.write("in/rows.libsvm", "1 1:1 2:0.5\n1 1:2\n-1 2:1\n-1 1:-1 2:2\n");
  bench.write("in/base.json",
              R"({"data": {"file": "rows.libsvm", "positive": {"column": "label", "in": [1]}},
      "problem": {"plugin": "neyman_pearson", "level": 0.3}, "stop": {"iterations": 50},
      "algorithm": {"schedule": "practical"}})");
  const Outcome outcome = bench.study("--threads 4");
  REQUIRE(outcome.status == 0);
  REQUIRE(outcome.err.find("rows.libsvm") != std::string::npos);
  CHECK(outcome.err.find("rows.libsvm") == outcome.err.rfind("rows.libsvm"));
  CHECK(std::stod(bench.column("summary.csv", "objective_sd").at(0)) > 0);
  REQUIRE(bench.study("--threads 1 --out one").status == 0);
  for (const std::string file : {"summary.csv", "tuning.csv", "figures/objective.svg"}) {
    CHECK(bench.read("one/" + file) == bench.read("out/study/" + file));
  }

  bench.write("in/rows.libsvm", "1 1:3\n-1 2:1\n");
  CHECK_THAT(bench.study().out, mentions("11 of 11 runs are done."));
}

TEST_CASE("A restart repeats only the runs that are new, changed or damaged") {
  const Bench bench(R"("seeds": 2, "variants": [{"name": "a"}, {"name": "b"}])");
  REQUIRE(bench.study().status == 0);
  const std::string runs = bench.read("out/study/runs.csv");
  CHECK_THAT(bench.study().out, mentions("4 of them from an earlier start"));
  CHECK(bench.read("out/study/runs.csv") == runs);

  bench.write("out/study/" + bench.column("runs.csv", "folder").at(0) + "/result.json", "{");
  CHECK_THAT(bench.study("--set seeds=3").out, mentions("6 of 6 runs are done, 3 of them"));
  CHECK_THAT(bench.study(R"(--set 'variants.1.set={"start": 2}')").out, mentions(", 2 of them"));
  bench.expect("summary.csv", "objective_mean", {1. / 32, 4. / 32});
}

TEST_CASE("An interrupted study keeps its finished runs and nothing of the others") {
  const Bench bench(R"("grid": {"stop.iterations": [1, 1e14]})");
  const Outcome stopped = shell(bench, R"("$PMQS" study study.json --threads 1 &
      until ls out/study/runs/*/*/result.json || ! kill -0 $!; do sleep 0.05; done
      kill -INT $!; wait $!)");
  CHECK(stopped.status == 130);
  CHECK_THAT(stopped.out, mentions("1 of 2 runs are done"));
  CHECK(std::ranges::count(shell(bench, "ls out/study/runs").out, '\n') == 1);
  CHECK_THAT(bench.study(R"(--set 'grid={"stop.iterations": [1, 2]}')").out,
             mentions(", 1 of them"));
}

TEST_CASE("A study carries on past runs that fail, and says so") {
  const Bench bench(R"("seeds": 2, "variants": [
      {"name": "refused", "set": {"algorithm.alpa": 1}},
      {"name": "throws", "set": {"problem": {"plugin": "faulty", "fault": "throw"}}},
      {"name": "hopeless", "tune": {"algorithm.alpha": [-1, -2]}}, {"name": "sound"}])");
  const Outcome outcome = bench.study();
  CHECK(outcome.status == 4);
  CHECK_THAT(outcome.err, mentions("algorithm.alpa") && mentions("the oracle is on fire"));
  CHECK_THAT(bench.read("out/study/report.html"),
             mentions("throws: 2 of 2 runs failed") && mentions("hopeless was not run"));
  bench.expect("summary.csv", "failed", {2, 2, 2, 0});
  CHECK_THAT(bench.study().out, mentions(", 2 of them"));
}

TEST_CASE("Tuning picks the least score on seeds of its own, and tells an edge") {
  const Bench bench(R"("tuning": {"seeds": 2}, "variants": [
      {"name": "inside", "tune": {"algorithm.alpha": [1, 1e-200, 0.5, 2]}},
      {"name": "outside", "tune": {"algorithm.alpha": [4, 2, 8]}}])");
  const Outcome outcome = bench.study();
  REQUIRE(outcome.status == 0);
  CHECK(bench.column("tuning.csv", "verdict") ==
        Texts{"winner", "failed", "", "", "", "winner on an edge", ""});
  bench.expect("runs.csv", "objective", {0, 1. / 32});
  CHECK_THAT(outcome.out, mentions(R"(yes, in "algorithm.alpha")"));
  CHECK(shell(bench, "basename -a out/study/*/*/seed-* | sort -u").out ==
        "seed-1\nseed-1000001\nseed-1000002\n");
}

TEST_CASE("The penalty weighs the violation in the score") {
  // Under x ≥ 1 with a vanishing σ, one step ends at x = 1 − 1/alpha.
  const Bench bench(R"("variants": [{"name": "a", "tune": {"algorithm.alpha": [1, 2]}, "set": {
      "problem.constraints": [{"constant": 1, "linear": -1}], "algorithm.sigma": 1e-12,
      "curvature": "zero", "stop.iterations": 1}}])");
  REQUIRE(bench.study("--set tuning.penalty=3").status == 0);
  bench.expect("tuning.csv", "score", {3, 1. / 8 + 1.5});
  bench.expect("runs.csv", "violation", {0.5});
  REQUIRE(bench.study("--set tuning.penalty=0").status == 0);
  bench.expect("runs.csv", "violation", {1});
}

TEST_CASE("Tuning warns of a winner that gains by a penalty below the multiplier") {
  // Under (1 − x)/100 ≤ 0 the answer is x = 1, with the multiplier 100. A vanishing σ ends at x =
  // 0.
  const Bench bench(R"("variants": [{"name": "a", "tune": {"algorithm.sigma": [1e-12, 5000]},
      "set": {"problem.constraints": [{"constant": 0.01, "linear": -0.01}], "curvature": "zero",
              "stop.iterations": 200}}])");
  const Outcome outcome = bench.study();
  REQUIRE(outcome.status == 0);
  for (const std::string& text : {outcome.err, bench.read("out/study/report.html")}) {
    CHECK_THAT(text, mentions("breaks a constraint by 0.01") && mentions("sum of about 100.") &&
                         mentions("Set tuning.penalty to 200 "));
  }
  CHECK_THAT(bench.study("--set tuning.penalty=200").out, !mentions("breaks a constraint"));
  bench.expect("runs.csv", "objective", {0.5});
}

TEST_CASE("A figure fits a power law to final values") {
  const Bench bench(R"("seeds": 2, "grid": {"start": [100, 1, 10]}, "figures": [{"name": "law",
      "x": "start", "y": "final_objective", "fit": true, "reference_slope": -0.25, "quantiles": [0.9]}])");
  REQUIRE(bench.study().status == 0);
  bench.expect("fits.csv", "slope", {2, 2});
  bench.expect("fits.csv", "coefficient", {1. / 32, 1. / 32});
  CHECK_THAT(bench.read("out/study/figures/law.svg"), mentions("fit, slope 2.00") &&
                                                          mentions("reference, slope −0.25") &&
                                                          mentions("90% quantile"));

  // With f = x from 0, two steps of size 1/alpha end at f = −2/alpha.
  REQUIRE(bench
              .study(R"(--set start=0 --set 'problem.objective={"linear": 1}' )"
                     R"(--set 'grid={"algorithm.alpha": [1, 2, 4]}' )"
                     "--set figures.0.x=algorithm.alpha --set figures.0.absolute=true")
              .status == 0);
  bench.expect("fits.csv", "slope", {-1, -1});
}

TEST_CASE("A bad study is refused with one message, before anything is written") {
  const auto [members, message] = GENERATE(table<std::string, std::string>({
      {R"("sedes": 2)", R"(study.json: "sedes" is not a known key)"},
      {R"("seeds": 0)", R"("seeds" is 0, but must be)"},
      {R"("seeds": 1e9)", "a study holds up to 100000"},
      {R"("format": 2)", "use a newer pmqs"},
      {R"("grid": {"start": 1})", R"("grid.start" is 1, but must be a list)"},
      {R"("grid": {"start": [1, 1.0]})", "twice"},
      {R"("grid": {"seed": [1, 2]})", R"(number of runs in "seeds")"},
      {R"("grid": {"start.x": [1]})", R"(study.json: cannot set "start.x")"},
      {R"("grid": {"stop.pases": [1, 2]})", R"("stop.pases" is not a known key)"},
      {R"("grid": {"data.file": ["absent.csv"]})", "absent.csv"},
      {R"("grid": {"start": [1]}, "variants": [{"name": "a", "tune": {"start": [2]}}])",
       R"("variants.0.tune.start" would undo)"},
      {R"("variants": [{"name": "a"}, {"name": "a"}])", R"("variants.1.name")"},
      {R"("figures": [{"y": "kkt", "x": "start"}])", R"("figures.0.x" cannot be "start")"},
  }));
  const Bench bench(members);
  const Outcome outcome = bench.study();
  CHECK(outcome.status == 2);
  CHECK_THAT(outcome.err, mentions(message));
  CHECK(std::ranges::count(outcome.err, '\n') == 1);
  CHECK_FALSE(std::filesystem::exists(bench.path() / "out"));
}

TEST_CASE("A figure of an unknown column is refused, and costs no run") {
  const Bench bench(R"("figures": [{"y": "objectiv"}])");
  const Outcome outcome = bench.study();
  CHECK(outcome.status == 2);
  CHECK_THAT(outcome.err, mentions("figures.0.y") && mentions(R"("objective")"));
  CHECK_THAT(bench.study("--set figures.0.y=objective").out, mentions(", 1 of them"));
}

}  // namespace
}  // namespace pmqs::test

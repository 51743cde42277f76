// Runs on shared-out rows, against the same runs in one process.

#include <cmath>

#include "model/rings.hpp"
#include "mpi/cluster.hpp"
#include "support/numerics.hpp"

namespace pmqs::test {
namespace {

/// Sums are added in another order, so numbers may differ by rounding. Nothing else may.
void check_alike(const nlohmann::json& found, const nlohmann::json& expected) {
  const nlohmann::json flat = found.flatten();
  const nlohmann::json wanted = expected.flatten();
  REQUIRE(flat.size() == wanted.size());
  for (const auto& [key, value] : wanted.items()) {
    CAPTURE(key);
    if (value.is_number_float()) {
      const double number = value;
      REQUIRE_THAT(flat.at(key).get<double>(), WithinAbs(number, 1e-8 * (1 + std::abs(number))));
    } else {
      REQUIRE(flat.at(key) == value);
    }
  }
}

void check_same_run(const Cluster& cluster, int ranks, const std::string& settings) {
  const std::string run = "run run.json --force -q " + settings + " --out ";
  const Outcome one = cluster.alone(run + "one");
  const Outcome many = cluster.on_ranks(ranks, run + "many");
  CAPTURE(settings, one.err, many.err);
  REQUIRE((one.status == 0 || one.status == 3));
  REQUIRE(many.status == one.status);
  CHECK(many.err.substr(0, many.err.find("-----")) == one.err);
  CHECK(count_of(many.out, "The results are in") == 1);
  nlohmann::json found = cluster.json("many/result.json");
  nlohmann::json expected = cluster.json("one/result.json");
  CHECK(found["counters"]["ranks"] == ranks);
  for (const char* key : {"seconds", "counters"}) {
    found.erase(key);
    expected.erase(key);
  }
  check_alike(found, expected);
  if (expected.contains("model")) {
    check_alike(cluster.json("many/model.json"), cluster.json("one/model.json"));
  }
}

const std::string few_steps =
    "--set algorithm.schedule=constant --set algorithm.batch=20 --set stop.iterations=40 ";

TEST_CASE("MPI: each problem takes the steps of one process") {
  if (lacks_open_mpi()) {
    return;
  }
  const std::string problem = GENERATE(from_range(plugins_of("problem")));
  CAPTURE(problem);
  const Cluster cluster;
  cluster.write("run.json", solve(example_problem(problem),
                                  {"algorithm.schedule=constant", "stop.iterations=1"})
                                .manifest);
  check_same_run(
      cluster, 3,
      few_steps + (problem == "fairness" ? "--set curvature=negative_part --set solver=apg" : ""));
}

TEST_CASE("MPI: steps on a polyhedron are those of one process") {
  if (lacks_open_mpi()) {
    return;
  }
  const Cluster cluster;
  cluster.write("run.json",
                solve(example_problem("qcnp"), {example_projector("polyhedron")}).manifest);
  check_same_run(cluster, 3, "");
}

TEST_CASE("MPI: stochastic steps are those of one process") {
  if (lacks_open_mpi()) {
    return;
  }
  const Cluster cluster;
  write_network_run(cluster);
  // Few steps, since a network's training amplifies rounding errors.
  check_same_run(cluster, 3, "--set stop.iterations=60");
  const Outcome whole = cluster.on_ranks(2, "run run.json --set stop.passes=30 --out whole");
  CAPTURE(whole.err);
  REQUIRE(whole.status == 0);
  const nlohmann::json result = cluster.json("whole/result.json");
  CHECK(result["counters"]["stochastic_steps"] > 0);
  CHECK(result["model"]["limits"][0]["met"] == true);
  CHECK(result["model"]["training"]["accuracy"] > 0.9);
}

/// Sorted by label. The level "rare" and the group "few" have one row and two.
std::string awkward_table(int rows) {
  Random random(5);
  std::string text = "id,size,fixed,gap,colour,group,label\n";
  for (int row = 0; row < rows; ++row) {
    const bool positive = 3 * row < rows;
    text +=
        fmt::format("{},{:.3f},0.1,{},{},{},{}\n", row, 1e7 + random.normal() + (positive ? 1 : 0),
                    row % 5 == 1 ? "NA" : std::to_string(row % 7),
                    row == 2       ? "rare"
                    : row % 2 == 0 ? "red"
                                   : "blue",
                    row == 0 || row == rows - 1 ? "few" : "many", positive ? "yes" : "no");
  }
  return text + "Total,,,,,,\n";
}

TEST_CASE("MPI: ranks agree on levels, gaps, scaling, groups and held-out rows") {
  if (lacks_open_mpi()) {
    return;
  }
  const auto [rows, ranks, settings] = GENERATE(table<int, int, std::string>(
      {{200, 4, "--set problem.constraints.0.by=group"},
       {200, 3, "--set problem.holdout=0.4"},
       {200, 2, "--set problem.holdout=new.csv"},
       {200, 3, "--set problem.holdout=new.csv --set data.skip_lines=1"},
       {200, 3,
        R"(--set problem.minimize=false_negative --set data.scale=null --set problem.constraints.0.by=group --set problem.constraints.0.min_rows=5)"},
       {4, 5, ""}}));
  const Cluster cluster;
  const bool has_codes = settings.ends_with("skip_lines=1");
  cluster.write("rows.csv", (has_codes ? "1,5,9\n" : "") + awkward_table(rows));
  cluster.write("new.csv", awkward_table(90));
  cluster.write("run.json",
                R"({"data": {"file": "rows.csv", "positive": {"column": "label", "in": ["yes"]},
      "scale": ["standardize", "unit_rows"]}, "problem": {"plugin": "classifier",
      "constraints": [{"rate": "false_positive", "at_most": 0.2}]}})");
  check_same_run(cluster, ranks, few_steps + settings);
}

TEST_CASE("MPI: copies of held-out rows are found on other ranks") {
  if (lacks_open_mpi()) {
    return;
  }
  const Cluster cluster;
  std::string rows = awkward_table(100);
  rows.erase(rows.find("Total"));
  cluster.write("rows.csv", rows + rows.substr(rows.find('\n') + 1));
  cluster.write(
      "run.json",
      R"({"data": {"file": "rows.csv", "label": "label"}, "problem": {"plugin": "classifier",
      "holdout": 0.4, "constraints": [{"rate": "false_positive", "at_most": 0.2}]}})");
  check_same_run(cluster, 3, few_steps);
  CHECK(cluster.json("many/result.json")["model"]["limits"][0]["bound"] == 1);
}

TEST_CASE("MPI: ranks that parse only their own cells read a table as one process does") {
  if (lacks_open_mpi()) {
    return;
  }
  const auto [ending, complaint] = GENERATE(table<std::string, std::string>(
      {{"x,780,40,1\n", "taken for totals"},
       {"X,1,1,0\nX,2,1,0\nx,3,1,0\nx,4,1,0\nx,5,1,0\n", R"("X" counts as "x")"},
       {"p,1,?,0\nq,2,NA,1\n", R"(line 42, column "one" ("?"))"},
       {"p,1,1,0\nq,5%,1,0\nq,6%,1,1\n", R"(line 43, column "number": "5%")"},
       {"Total,1,1,0\np,1,1,1\nTotal,2,1,0\nSum,3,1,1\n", "from line 45 on"}}));
  std::string text = "name,number,one,label\n";
  for (int row = 0; row < 40; ++row) {
    text += fmt::format("{},{},1,{}\n", row % 4 == 0 ? "p" : "q", 39 - row, row % 3 % 2);
  }
  const Cluster cluster;
  cluster.write("rows.csv", text + ending);
  cluster.write("run.json", R"({"problem": {"plugin": "neyman_pearson", "level": 0.3},
      "data": {"file": "rows.csv", "positive": {"column": "label", "in": [1]}}})");
  const std::string run = "run run.json -q " + few_steps + "--out ";
  const Outcome one = cluster.alone(run + "one");
  const Outcome many = cluster.on_ranks(3, run + "many");
  CAPTURE(ending, one.err, many.err);
  CHECK(count_of(one.err, complaint) == 1);
  CHECK(many.err.substr(0, many.err.find("-----")) == one.err);
  REQUIRE(many.status == one.status);
  if (one.status == 0) {
    CHECK(cluster.json("many/result.json")["data_fingerprint"] ==
          cluster.json("one/result.json")["data_fingerprint"]);
  }
}

TEST_CASE("MPI: ranks agree on classes, weights, crossed groups, margins and curves") {
  if (lacks_open_mpi()) {
    return;
  }
  const std::string settings = GENERATE(
      "--set problem.holdout=0.4",
      R"(--set data.label=sex --set 'problem.constraints=[{"rate": "false_positive", "at_most": 0.3}]' --set problem.holdout=new.csv)",
      R"(--set problem.holdout=new.csv --set problem.constraints.0.margin=auto)");
  const Cluster cluster;
  for (const char* name : {"rows.csv", "new.csv"}) {
    std::filesystem::copy_file(example_classes(), cluster.path() / name);
  }
  cluster.write("run.json", R"({"data": {"file": "rows.csv", "label": "grade", "weight": "w"},
      "problem": {"plugin": "classifier", "constraints": [
        {"rate": "precision", "class": "b", "at_least": 0.6},
        {"rate": "demographic_parity", "class": "a", "at_most": 0.3, "within": "town",
         "by": ["sex", {"column": "b", "at_least": 0}]}]}})");
  check_same_run(cluster, 3, few_steps + settings);

  const std::string curve = "curve run.json --levels 0.4 " + few_steps + settings + " --out ";
  REQUIRE(cluster.alone(curve + "curve_one").status == 0);
  REQUIRE(cluster.on_ranks(2, curve + "curve_many").status == 0);
  CHECK(cluster.read("curve_many/curve.csv") == cluster.read("curve_one/curve.csv"));
}

/// An IDX file of bytes, whose second dimension is left out if it is 1.
std::string idx_bytes(std::uint32_t rows, std::uint32_t columns, int levels) {
  std::string bytes{0, 0, 8, static_cast<char>(columns > 1 ? 2 : 1)};
  for (const std::uint32_t size : {rows, columns}) {
    for (int shift = 24; size > 1 && shift >= 0; shift -= 8) {
      bytes += static_cast<char>(size >> shift);
    }
  }
  Random random(columns);
  std::string pattern(10007, 0);
  for (char& byte : pattern) {
    byte = static_cast<char>(random.uniform(0, levels));
  }
  const std::size_t size = bytes.size() + std::size_t{rows} * columns;
  while (bytes.size() < size) {
    bytes += pattern;
  }
  return bytes.substr(0, size);
}

const std::string idx_run =
    R"({"data": {"file": "images", "labels_file": "labels", "scale": ["unit_rows"],
    "positive": {"column": "label", "in": [1]}}, "problem": {"plugin": "neyman_pearson", "level": 0.2}})";

TEST_CASE("MPI: ranks share out IDX and LIBSVM files") {
  if (lacks_open_mpi()) {
    return;
  }
  const Cluster cluster;
  cluster.write("images", idx_bytes(1001, 300, 100));
  cluster.write("labels", idx_bytes(1001, 1, 2));
  cluster.write("run.json", idx_run);
  check_same_run(cluster, 3, few_steps);

  // One rank alone sees the lowest index, and one the highest. One's rows are dense.
  cluster.write("rows.svm", "1 0:2 3:1\n0 1:0.1 2:1 3:1 4:1 5:1 6:1 7:1 8:1 9:1\n1 40:1\n0 2:1\n");
  check_same_run(cluster, 4,
                 few_steps + R"(--set 'data={"file": "rows.svm", "scale": ["standardize"],
      "positive": {"column": "label", "in": [1]}}')");

  // A rank without rows, and a column that is constant but for rounding.
  cluster.write("rows.svm", "1 1:0.3 2:0.4\n0 1:2.1 2:-2.8\n1 1:3.3 2:4.4\n");
  check_same_run(cluster, 4, few_steps + R"(--set 'data={"file": "rows.svm",
      "scale": ["unit_rows", "standardize"], "positive": {"column": "label", "in": [1]}}')");
}

TEST_CASE("MPI: a rank's memory for data falls as one over their number") {
#ifdef PMQS_SANITIZED
  std::cout << "SKIPPED: a sanitizer holds on to memory\n";
#else
  if (lacks_open_mpi()) {
    return;
  }
  const Cluster cluster;
  cluster.write("run.json", idx_run);
  const auto peak_bytes = [&](int ranks, std::uint32_t rows) {
    cluster.write("images", idx_bytes(rows, 1000, 100));
    cluster.write("labels", idx_bytes(rows, 1, 2));
    const Outcome outcome =
        shell(cluster, fmt::format("rm -f peaks; {} -n {} time -a -o peaks -f %M '" PMQS_MPI_PROGRAM
                                   "' run run.json --force {} >log && sort -n peaks | tail -n 1",
                                   cluster.launcher(), ranks, few_steps));
    CAPTURE(outcome.err);
    REQUIRE(outcome.status == 0);
    return 1024 * std::stod(outcome.out);
  };
  const double without_data = peak_bytes(2, 100);
  for (const int ranks : {2, 4}) {
    CHECK_THAT(peak_bytes(ranks, 120'000) - without_data, WithinRel(120e6 / ranks, 0.2));
  }
#endif
}

/// Returns the result on the ranks.
nlohmann::json check_auto(const Cluster& cluster, int ranks, const std::string& run) {
  const Outcome one = cluster.alone(run + " --force --out one");
  const Outcome many = cluster.on_ranks(ranks, run + " --force --out many");
  CAPTURE(run, ranks, one.err, many.err);
  REQUIRE(one.status == 0);
  REQUIRE(many.status == 0);
  nlohmann::json found = cluster.json("many/result.json");
  const nlohmann::json expected = cluster.json("one/result.json");
  CHECK(found["status"] == "converged");
  CHECK_THAT(found["objective"].get<double>(),
             WithinRel(expected["objective"].get<double>(), 1e-4));
  CHECK(found["gradient_evaluations"].get<double>() <=
        2 * expected["gradient_evaluations"].get<double>());
  return found;
}

TEST_CASE("MPI: auto seldom communicates, and solves sorted rows with a group that ranks lack") {
  if (lacks_open_mpi()) {
    return;
  }
  const Cluster cluster;
  cluster.write("rows.svm", sorted_rows(12000));
  cluster.write("run.json",
                R"({"data": {"file": "rows.svm", "positive": {"column": "label", "in": [1]},
      "scale": []}, "problem": {"plugin": "neyman_pearson", "level": 0.2, "l2": 1e-4}})");
  const nlohmann::json found = check_auto(cluster, 4, "run run.json");
  CHECK(2 * found["counters"]["collectives"].get<int>() <
        cluster.json("one/result.json")["iterations"].get<int>());

  check_auto(cluster, 4, R"(run run.json --set 'problem={"plugin": "fairness", "l2": 1e-4,
      "level": 0.0003, "minority": {"column": "31", "in": [1]}}')");

  REQUIRE(cluster.on_ranks(3, "run run.json --out short --set stop.passes=6").status == 0);
  CHECK(cluster.json("short/result.json")["gradient_evaluations"] <= 6 * 12000);

  // The mean of three times 0.1 rounds above it.
  const nlohmann::json boxed = check_auto(
      cluster, 3,
      R"(run run.json --set problem.level=0.49 --set 'projector={"plugin": "box", "radius": 0.1}')");
  CHECK(std::ranges::max(boxed["x"].get<std::vector<double>>()) == 0.1);
}

TEST_CASE("MPI: dates are compared with their neighbours on other ranks") {
  if (lacks_open_mpi()) {
    return;
  }
  const Cluster cluster;
  cluster.write("run.json", R"({"data": {"file": "prices.csv", "drop": ["day"]},
      "problem": {"plugin": "cvar_portfolio", "prices": true, "limit": 1}})");
  cluster.write("prices.csv",
                "day,a,b\n2024-01-03,1.21,1.5\n2024-01-02,1.1,1.6\n2024-01-01,1,1.7\n");
  REQUIRE(cluster.on_ranks(3, "run run.json").status == 0);
  CHECK_THAT(cluster.json("out/run/result.json")["objective"].get<double>(), WithinAbs(-0.1, 1e-4));

  cluster.write("prices.csv",
                "day,a,b\n2024-01-02,1.21,1.5\n2024-01-03,1.1,1.6\n2024-01-01,1,1.7\n");
  const Outcome refused = cluster.on_ranks(3, "run run.json --out other");
  CHECK(refused.status == 2);
  CHECK_THAT(refused.err, mentions("2024-01-03 is followed by 2024-01-01"));
}

TEST_CASE("MPI: auto cuts blocks of shared-out scenarios, and pools a stream's samples") {
  if (lacks_open_mpi()) {
    return;
  }
  const Cluster cluster;
  cluster.write("portfolio.json", solve(example_problem("cvar_portfolio")).manifest);
  check_auto(cluster, 3, "run portfolio.json");
  cluster.write("stream.json", example_problem("newsvendor"));
  check_auto(cluster, 3, "run stream.json");
}

TEST_CASE("MPI: Newton steps join the Hessians of the ranks' rows") {
  if (lacks_open_mpi()) {
    return;
  }
  const Cluster cluster;
  cluster.write("run.json", solve(example_problem("fairness"), {"hessian=exact"}).manifest);
  check_auto(cluster, 3, "run run.json");
}

TEST_CASE("MPI: ranks choose the rows for a classifier's Hessian that one process does") {
  if (lacks_open_mpi()) {
    return;
  }
  const Cluster cluster;
  cluster.write("run.json",
                solve(example_branches(900), GENERATE(Overrides{}, three_grades)).manifest);
  check_same_run(cluster, 3, "--set hessian.samples=500 --set stop.iterations=8");
}

TEST_CASE("MPI: a problem may read rows that are not its samples") {
  if (lacks_open_mpi()) {
    return;
  }
  const Cluster cluster;
  // One long row, so that the ranks would choose blocks of different sizes.
  std::string rows = sorted_rows(4000) + "1";
  for (int index = 1; index <= 300; ++index) {
    rows += fmt::format(" {}:1", index);
  }
  cluster.write("rows.svm", rows + "\n");
  cluster.write("run.json",
                R"({"data": {"file": "rows.svm", "drop": ["label"]}, "problem": "row_reader"})");
  const std::string habit = GENERATE("indices", "first_row");
  check_auto(cluster, 2, "run run.json --set problem.habit=" + habit);
}

TEST_CASE("MPI: real data takes at most twice the passes") {
  const std::string name = GENERATE("np-mnist", "fair-a9a");
  const auto file = real_data("yardstick/cases/" + name + ".json");
  if (file.empty() || lacks_open_mpi()) {
    return;
  }
  check_auto(Cluster(), GENERATE(2, 4), "run '" + file.string() + "'");
}

TEST_CASE("MPI: a plugin's own model gets the rates and the certificate of a single process") {
  if (lacks_open_mpi()) {
    return;
  }
  const Cluster cluster;
  write_rings(cluster);
  REQUIRE(cluster.alone("run run.json --out one").status == 0);
  REQUIRE(cluster.on_ranks(3, "run run.json --out three").status == 0);
  const nlohmann::json expected = cluster.json("one/result.json")["model"];
  const nlohmann::json found = cluster.json("three/result.json")["model"];
  CHECK(found["limits"][0]["verdict"] == "certified");
  CHECK(found["limits"][0]["rows"] == expected["limits"][0]["rows"]);
  CHECK(found["held_out"]["groups"] == expected["held_out"]["groups"]);
  CHECK(cluster.alone("predict three/model.json rings.csv").status == 0);
}

}  // namespace
}  // namespace pmqs::test

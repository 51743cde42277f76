// model.json, hold-out and pmqs predict, as a user meets them.

#include <fmt/format.h>

#include <algorithm>
#include <clocale>
#include <cmath>
#include <iostream>
#include <random>
#include <sstream>

#include "host/entry/predict.hpp"
#include "host/report/result_files.hpp"
#include "pmqs/options.hpp"
#include "support/catch.hpp"
#include "support/command.hpp"
#include "support/runs.hpp"

#ifdef PMQS_SANITIZED
#include <sanitizer/lsan_interface.h>
#endif

namespace pmqs::test {
namespace {

const std::string parity =
    R"({"plugin": "classifier", "constraints": [{"rate": "demographic_parity", "by": "sex", "at_most": 0.05}]})";

/// The sexes are split 2:1, `time` is huge beside its spread, and every 50th `skill` is missing.
std::string applicants(int count = 600, int seed = 1) {
  std::mt19937_64 random(seed);
  std::string rows = "hired,skill,sex,time,site,constant\n";
  for (int row = 0; row < count; ++row) {
    const double skill = static_cast<double>(random() % 4000) / 1000;
    const bool hired = skill + (row % 3 == 0 ? 0 : 1) + static_cast<double>(random() % 3) > 4;
    rows += (hired ? "yes," : "no,") + (row % 50 == 7 ? "" : std::to_string(skill));
    rows += (row % 3 == 0 ? ",F," : ",M,") + std::to_string(1'700'000'000'000 + random() % 7);
    rows += row % 4 == 0 ? ",=east,3\n" : ",west,3\n";
  }
  return rows;
}

/// Trains on rows.csv, into the folder `out`.
Outcome train(const ScratchFolder& folder, const std::string& problem,
              const std::string& arguments = "") {
  folder.write("run.json",
               R"({"data": {"file": "rows.csv", "positive": {"column": "hired", "in": ["yes"]},
                   "intercept": true}, "problem": )" +
                   problem + "}");
  return run_pmqs(folder, "run run.json --threads 1 --out out --force " + arguments);
}

Options result_in(const ScratchFolder& folder) {
  return Options::parse(folder.read("out/result.json"), "result.json");
}

std::vector<std::string> lines_of(const std::string& text) {
  std::vector<std::string> lines;
  std::istringstream stream(text);
  for (std::string line; std::getline(stream, line);) {
    lines.push_back(line);
  }
  return lines;
}

/// Against the result's figures, which come from the features that training itself used.
void check_predictions_of_training(const ScratchFolder& folder) {
  const Outcome outcome = run_pmqs(folder, "predict out/model.json rows.csv");
  REQUIRE(outcome.status == 0);
  const std::vector<std::string> rows = lines_of(folder.read("rows.csv"));
  const std::vector<std::string> predictions = lines_of(outcome.out);
  REQUIRE(predictions.size() == rows.size());
  double loss = 0;
  double right = 0;
  for (std::size_t k = 1; k < rows.size(); ++k) {
    const bool hired = rows[k].starts_with("yes");
    loss += std::log1p(std::exp((hired ? -1 : 1) * std::stod(predictions[k])));
    right += hired == predictions[k].ends_with(",1") ? 1 : 0;
  }
  const Options training = result_in(folder)["model"]["training"];
  CHECK_THAT(loss / (rows.size() - 1), WithinRel(training["loss"].number(), 1e-13));
  CHECK_THAT(right / (rows.size() - 1), WithinAbs(training["accuracy"].number(), 1e-13));
}

TEST_CASE("A long file is scored in blocks, which change no row's score") {
  const ScratchFolder folder;
  const std::string rows = applicants();
  folder.write("rows.csv", rows);
  REQUIRE(train(folder, parity).status == 0);
  const auto repeated = [](const std::string& text) {
    std::string all = text;
    for (int copy = 1; copy < 15; ++copy) {
      all += text.substr(text.find('\n') + 1);
    }
    return all;
  };
  folder.write("long.csv", repeated(rows));
  REQUIRE(run_pmqs(folder, "predict out/model.json rows.csv --out few.csv").status == 0);
  REQUIRE(run_pmqs(folder, "predict out/model.json long.csv --out many.csv").status == 0);
  CHECK(folder.read("many.csv") == repeated(folder.read("few.csv")));
}

TEST_CASE("Predictions on the training file are the training decisions, after any scaling") {
  const std::string scale =
      GENERATE(R"(["standardize"])", R"(["unit_rows"])", R"(["standardize","unit_rows"])",
               R"(["standardize","unit_rows","standardize","unit_rows"])", "[]");
  const std::string problem = GENERATE(
      R"({"plugin": "classifier", "hidden": 2})", R"({"plugin": "neyman_pearson", "level": 0.2})",
      R"({"plugin": "fairness", "level": 0.3, "minority": {"column": "sex", "in": ["F"]}})");
  CAPTURE(scale, problem);
  const ScratchFolder folder;
  folder.write("rows.csv", applicants());
  const std::string drop = scale.size() < 14 ? R"( --set 'data.drop=["time"]')" : "";
  REQUIRE(train(folder, problem,
                fmt::format("--set stop.passes=20 --set 'data.scale={}'{}", scale, drop))
              .status == 0);
  check_predictions_of_training(folder);
}

TEST_CASE("The reported gap and loss are those of the predictions, and the report shows them") {
  const ScratchFolder folder;
  folder.write("rows.csv", applicants());
  const Outcome outcome = train(folder, parity, "--set problem.l2=0");
  REQUIRE(outcome.status == 0);
  REQUIRE(run_pmqs(folder, "predict out/model.json rows.csv --out new/scores.csv").status == 0);
  const std::vector<std::string> predictions = lines_of(folder.read("new/scores.csv"));
  double gap = 0;
  for (std::size_t row = 0; row < 600; ++row) {
    gap += !predictions.at(row + 1).ends_with(",1") ? 0 : row % 3 == 0 ? 1.0 / 200 : -1.0 / 400;
  }
  const Options model = result_in(folder)["model"];
  CHECK_THAT(model["limits"].items()[0]["training"].number(), WithinAbs(std::abs(gap), 1e-12));
  CHECK(model["limits"].items()[0]["met"].flag());
  const double loss = model["training"]["loss"].number();
  CHECK_THAT(loss, WithinRel(result_in(folder)["objective"].number(), 1e-9));
  CHECK(model["training"]["unconstrained"]["loss"].number() < loss);
  for (const std::string& shown : {outcome.out, folder.read("out/report.html")}) {
    CHECK_THAT(shown, mentions("positive gap by sex ≤ 0.05") && mentions("sex=F") &&
                          mentions("What the limits cost") && !mentions("one class"));
  }
}

TEST_CASE("The summary warns of a limit that forces one class") {
  const ScratchFolder folder;
  folder.write("rows.csv", applicants());
  CHECK_THAT(
      train(folder,
            R"({"plugin": "classifier", "constraints": [{"rate": "positive", "at_most": 0}]})")
          .out,
      mentions("predicts one class only") && mentions("A limit may be too tight"));
}

TEST_CASE("Held-out rows play no part in training, and the manifest gives the same split") {
  const ScratchFolder folder;
  const std::string rows = applicants(40);
  const auto x_of = [&](const std::string& content, const std::string& arguments = "") {
    folder.write("rows.csv", content);
    REQUIRE(train(folder, R"({"plugin": "classifier", "holdout": 0.25})", arguments).status == 0);
    return result_in(folder)["x"].json();
  };
  const std::string x = x_of(rows);
  CHECK(result_in(folder)["model"]["held_out"]["rows"].integer() == 10);
  const std::string model = folder.read("out/model.json");
  folder.write("again.json", result_in(folder)["manifest"].json());
  REQUIRE(run_pmqs(folder, "run again.json --out again").status == 0);
  CHECK(folder.read("again/model.json") == model);

  int without_effect = 0;
  for (std::size_t at = rows.find('\n') + 1; at < rows.size(); at = rows.find('\n', at) + 1) {
    std::string changed = rows;
    changed.replace(at, rows.find('\n', at) - at, "no,99,X,5,north,8");
    without_effect += x_of(changed) == x && folder.read("out/model.json") == model ? 1 : 0;
  }
  CHECK(without_effect == 10);
  x_of(rows, "--set seed=2");
  CHECK(Options::parse(folder.read("out/model.json"), "")["scale"].json() !=
        Options::parse(model, "")["scale"].json());
}

TEST_CASE("A held-out file gives verdicts, and its faults are refused") {
  const ScratchFolder folder;
  folder.write("rows.csv", applicants());
  folder.write("new.csv", applicants(1000, 2));
  const std::string capped = R"({"plugin": "neyman_pearson", "level": 0.1, "holdout": "new.csv"})";
  const std::string scale = R"(--set 'data.scale=["standardize"]')";
  CHECK_THAT(train(folder, capped, scale).out, mentions("converged") && mentions("  certified"));
  const Options limit = result_in(folder)["model"]["limits"].items()[0];
  CHECK(limit["held_out"].number() < limit["bound"].number());
  CHECK(limit["bound"].number() <= 0.1);
  check_predictions_of_training(folder);

  const std::string header = "hired,skill,sex,time,site,constant\n";
  folder.write("new.csv", header + "no,1,M,1700000000000,west,3\n");
  CHECK_THAT(train(folder, capped, scale).out, mentions("too few rows: has 1, needs 29"));
  CHECK_THAT(train(folder, parity, "--set problem.holdout=new.csv").out,
             mentions("too few rows: has 0"));
  folder.write("new.csv", header + "maybe,1,M,1700000000000,west,3\n");
  CHECK_THAT(train(folder, capped).err, mentions(R"(not seen in training: "maybe"; mend)"));
  CHECK_THAT(train(folder, capped, "--set problem.holdout=rows.csv").err,
             mentions("is the training file"));
  CHECK_THAT(train(folder, capped, "--set problem.holdout=0.0001").err, mentions("leaves none"));
}

Outcome predict_by_model_1(const std::string& rows, const std::string& arguments = "") {
  const ScratchFolder folder;
  folder.write("rows.csv", rows);
  return run_pmqs(folder, "predict '" PMQS_MODEL_1 "' rows.csv " + arguments);
}

TEST_CASE("A model of format 1 scores raw rows") {
  const std::string scores = "score,prediction\n1.875,1\n-0.625,0\n";
  const Outcome plain = predict_by_model_1("age,zone,sex,paid\n48,01,F,yes\n40,A,M,yes\n");
  CHECK(plain.out == scores);
  CHECK_THAT(plain.err, mentions("accuracy 0.5000") && mentions("sex=M") && !mentions("warning"));
  CHECK(predict_by_model_1("Zone;id;AGE\n01;x;48,0\na;y;NA\n").out == scores);
  CHECK(predict_by_model_1("48,01,F\n40,A,M\n", "--set data.header=false").out == scores);
  CHECK(predict_by_model_1("age,zone\n48,01\n").out == "score,prediction\n1.875,1\n");

  const Outcome unseen = predict_by_model_1("age,zone\n40,B\n40,A\n40,B\n");
  CHECK_THAT(unseen.out, mentions("\n-0.125,0\n"));
  CHECK_THAT(unseen.err, mentions(R"(in 2 of 3 rows, column "zone")") && !mentions("accuracy"));

  const Outcome labels = predict_by_model_1("age,zone,paid\n48,01,YES.\n48,01,maybe\n48,01,\n");
  CHECK(lines_of(labels.out).size() == 4);
  CHECK_THAT(labels.err, mentions("full stop") && mentions("in 2 of 3 rows") &&
                             mentions("accuracy 1.0000") && mentions("is not measured"));

  CHECK_THAT(predict_by_model_1("zone,sex\nA,F\n").err, mentions(R"(needs the column "age")"));
  CHECK_THAT(predict_by_model_1("age,zone\nold,A\n").err, mentions("held numbers in training"));
  CHECK_THAT(predict_by_model_1("age,zone\n1e300,A\n").err, mentions("too large"));
  CHECK_THAT(predict_by_model_1("age,zone\n1,A\n", "--out rows.csv").err, mentions("is an input"));
}

TEST_CASE("A damaged or newer model is refused by its place") {
  const ScratchFolder folder;
  folder.write("rows.csv", "age,zone\n48,A\n");
  for (const auto& [edit, message] :
       {std::pair(R"(s/"format": 1/"format": 2/)", "use a newer pmqs"),
        {"$d", "not valid JSON"},
        {"/threshold/s/0.25/null/", R"("threshold" is null)"},
        {"/intercept/d", R"("intercept" is missing)"},
        {R"(s/"hidden": 0/"hidden": 3/)", "a list of 16 numbers"},
        {R"(s/"hidden": 0/"hidden": -1/)", R"("hidden" is -1)"},
        {R"(s/"01", //)", R"("scale.0.shift")"},
        {R"(s/"recentred": ../"recentred": [3]/)", R"("scale.0.recentred.0")"},
        {"s/demographic_//", R"("limits.0.rate")"}}) {
    const Outcome outcome = shell(
        folder, std::string("sed '") + edit +
                    "' '" PMQS_MODEL_1 "' >model.json; \"$PMQS\" predict model.json rows.csv");
    CHECK(outcome.status == 2);
    CHECK_THAT(outcome.err, mentions("model.json") && mentions(message));
  }
}

TEST_CASE("A file without a header may lack the label") {
  const ScratchFolder folder;
  folder.write("rows.csv", applicants().substr(applicants().find('\n') + 1));
  REQUIRE(train(folder, R"("classifier")",
                R"(--set data.header=false --set 'data.positive.column="1"')")
              .status == 0);
  const Outcome whole = run_pmqs(folder, "predict out/model.json rows.csv");
  const Outcome cut =
      shell(folder, R"(cut -d, -f2- rows.csv >cut.csv; "$PMQS" predict out/model.json cut.csv)");
  CHECK(lines_of(cut.out).size() == 601);
  CHECK(cut.out == whole.out);
  CHECK_THAT(cut.err, mentions("taken to be the label"));
}

TEST_CASE("LIBSVM rows are padded or cut to the model, and IDX rows need no labels") {
  const ScratchFolder folder;
  const std::string by_label = R"(--set 'data.positive={"column":"label","in":[1]}' )";
  const auto predict = [&](const std::string& rows) {
    folder.write("new", rows);
    return run_pmqs(folder, "predict out/model.json new");
  };
  folder.write("rows.csv", "+1 1:1 2:5 3:2\n+1 1:2 4:1\n-1 2:1 3:1\n-1 1:-1 3:2 4:3\n");
  REQUIRE(train(folder, R"("classifier")", by_label + R"(--set 'data.drop=["2"]')").status == 0);
  const Outcome full = predict("1 1:2 2:7 4:0\n");
  CHECK_THAT(full.out, mentions(",1\n"));
  CHECK(predict("1 1:2\n").out == full.out);
  CHECK(predict("1:2\n").out == full.out);
  const Outcome wide = predict("1 0:4 1:2 9:1\n");
  CHECK(wide.out == full.out);
  CHECK_THAT(wide.err, mentions("outside the model's 1 to 4 are ignored"));

  folder.write("rows.csv", std::string("\0\0\10\2\0\0\0\2\0\0\0\2\11\1\1\11", 16));
  folder.write("labels", std::string("\0\0\10\1\0\0\0\2\1\0", 10));
  REQUIRE(train(folder, R"("classifier")", by_label + "--set data.labels_file=labels").status == 0);
  const Outcome images = predict(folder.read("rows.csv"));
  CHECK_THAT(images.out, mentions(",1\n-") && mentions(",0\n"));
  CHECK_THAT(run_pmqs(folder, "predict out/model.json new --set data.labels_file=labels").err,
             mentions("accuracy 1.0000"));
  CHECK_THAT(predict(std::string("\0\0\10\2\0\0\0\1\0\0\0\1\11", 13)).err,
             mentions("the model takes 2"));
}

TEST_CASE("A decimal-comma locale in the process changes no file and no score") {
  const ScratchFolder folder;
  folder.write("rows.csv", applicants());
  REQUIRE(train(folder, parity, "--set problem.holdout=0.3").status == 0);
  shell(folder, "localedef -i de_DE -f ISO-8859-1 ./comma");
  const std::string manifest = result_in(folder)["manifest"].json();
  const auto outputs = [&] {
    host::FullResult result = solve(manifest);
    result.load_seconds = result.solve_seconds = result.metrics_seconds = 0;
    host::write_result_files(result, folder.path());
    const auto [csv, summary] =
        host::predict(folder.path() / "model.json", folder.path() / "rows.csv", {});
    return folder.read("model.json") + folder.read("result.json") + folder.read("report.html") +
           csv + summary;
  };
  const std::string expected = outputs();
#ifdef PMQS_SANITIZED
  const __lsan::ScopedDisabler glibc_leaks_its_copy_of_locpath;
#endif
  setenv("LOCPATH", folder.path().c_str(), 1);
  if (std::setlocale(LC_NUMERIC, "comma") == nullptr) {
    std::cout << "SKIPPED: this test needs localedef and the sources of the locale de_DE\n";
    return;
  }
  const std::locale before = std::locale::global(std::locale("comma"));
  const std::string half = std::to_string(0.5);
  const std::string found = outputs();
  std::locale::global(before);
  REQUIRE(half == "0,500000");
  CHECK(found == expected);
}

double accuracy_in(const std::string& summary) {
  return std::stod(summary.substr(summary.find("accuracy ") + 9));
}

TEST_CASE("The untouched Adult files meet a parity gap of 0.02 at an accuracy of 0.834") {
  const std::string data = real_data("data/adult.data");
  const std::string test = real_data("data/adult.test");
  if (data.empty() || test.empty()) {
    return;
  }
  const ScratchFolder folder;
  folder.write("run.json", R"({"data": {"file": ")" + data + R"(", "header": false,
      "positive": {"column": "15", "in": [">50K"]}}, "problem": {"plugin": "classifier",
      "constraints": [{"rate": "demographic_parity", "by": "10", "at_most": 0.02}]}})");
  REQUIRE(run_pmqs(folder, "run run.json --out out").status == 0);
  CHECK(result_in(folder)["model"]["limits"].items()[0]["training"].number() <= 0.02);
  const Outcome outcome = run_pmqs(folder, "predict out/model.json '" + test + "' --out p.csv");
  CHECK(lines_of(folder.read("p.csv")).size() == 1 + 16281);
  CHECK(accuracy_in(outcome.out) >= 0.834);
  CHECK_THAT(outcome.err, mentions("full stop") && !mentions("leave these rows out"));
}

TEST_CASE("a9a.t, which lacks a feature of a9a, is padded") {
  const std::string data = real_data("data/a9a");
  const std::string test = real_data("data/a9a.t");
  if (data.empty() || test.empty()) {
    return;
  }
  const ScratchFolder folder;
  folder.write("run.json", R"({"problem": "classifier", "data": {"file": ")" + data +
                               R"(", "positive": {"column": "label", "in": [1]}}})");
  REQUIRE(run_pmqs(folder, "run run.json --out out").status == 0);
  const Outcome outcome = run_pmqs(folder, "predict out/model.json '" + test + "' --out p.csv");
  CHECK(accuracy_in(outcome.out) >= 0.845);
  CHECK(outcome.err.empty());
}

}  // namespace
}  // namespace pmqs::test

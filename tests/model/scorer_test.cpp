// A model that only a plugin knows.

#include <sstream>

#include "model/rings.hpp"
#include "pmqs/options.hpp"
#include "support/catch.hpp"
#include "support/command.hpp"

namespace pmqs::test {
namespace {

TEST_CASE("A plugin's own model is trained, certified, saved and applied") {
  const ScratchFolder folder;
  write_rings(folder);
  const Outcome trained = run_pmqs(folder, "run run.json --out out");
  CAPTURE(trained.err);
  REQUIRE(trained.status == 0);
  const Options found = Options::parse(folder.read("out/result.json"), "")["model"];
  CHECK(found["held_out"]["accuracy"].number() > 0.9);
  CHECK(found["limits"].items()[0]["verdict"].text() == "certified");

  const Options model = Options::parse(folder.read("out/model.json"), "");
  CHECK(model["scorer"]["plugin"].text() == "conic_scorer");
  CHECK_FALSE(model["hidden"].is_number());
  const std::vector<double> w = model["weights"].numbers(6);

  folder.write("new.csv", "b,a,inside\n0.5,0.25,1\n-2,3,0\n");
  const Outcome applied =
      run_pmqs(folder, "predict out/model.json new.csv --set 'plugin_path=" PMQS_TEST_PLUGINS "'");
  CHECK_THAT(applied.err, mentions("accuracy 1.0000") && mentions("false_positive ≤ 0.1"));
  std::istringstream lines(applied.out);
  std::string header;
  lines >> header;
  CHECK(header == "score,prediction,score_2");
  for (const auto& [a, b] : {std::pair(0.25, 0.5), {3, -2}}) {
    double score = 0;
    double linear = 0;
    int prediction = 0;
    char comma = 0;
    lines >> score >> comma >> prediction >> comma >> linear;
    CHECK_THAT(linear, WithinAbs(w[0] * a + w[1] * b + w[2], 1e-12));
    CHECK_THAT(score, WithinAbs(linear + w[3] * a * a + w[4] * b * b + w[5], 1e-12));
    CHECK(prediction == (a < 1 ? 1 : 0));
  }

  const Outcome lacking = run_pmqs(folder, "predict out/model.json new.csv");
  CHECK(lacking.status == 2);
  CHECK_THAT(lacking.err, mentions("out/model.json") && mentions("\"conic_scorer\"") &&
                              mentions("PMQS_PLUGIN_PATH"));
}

TEST_CASE("A scorer that is missing or does not fit is refused before training") {
  const ScratchFolder folder;
  write_rings(folder);
  const auto [scorer, message] = GENERATE(table<std::string, std::string>(
      {{"absent", R"(no scorer plugin "absent")"},
       {"ball", R"(has the role "projector")"},
       {R"({"plugin": "conic_scorer", "colour": 1})", "colour"},
       {R"({"plugin": "feedforward", "hidden": 2})", "9 weights, but x has 6"}}));
  const Outcome outcome =
      run_pmqs(folder, "run run.json --out out --set 'problem.scorer=" + scorer + "'");
  CHECK(outcome.status != 0);
  CHECK_THAT(outcome.err, mentions(message));
  CHECK_FALSE(exists(folder.path() / "out/result.json"));
}

TEST_CASE("A scorer that fails costs the model, with a warning, and not the result") {
  const ScratchFolder folder;
  write_rings(folder);
  const auto [fault, message] = GENERATE(
      table<std::string, std::string>({{"size", "FeatureRows::multiply"}, {"skip", "not finite"}}));
  const Outcome outcome =
      run_pmqs(folder,
               "run run.json --out out --set problem.scorer.plugin=conic_scorer --set "
               "problem.scorer.fault=" +
                   fault);
  CHECK_THAT(outcome.err, mentions("the run has no model") && mentions(message));
  CHECK(exists(folder.path() / "out/result.json"));
  CHECK_FALSE(exists(folder.path() / "out/model.json"));
}

}  // namespace
}  // namespace pmqs::test

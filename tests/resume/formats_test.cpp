// Files that earlier releases wrote. They must open for ever: add to tests/formats, and never edit.

#include <fmt/format.h>
#include <zlib.h>

#include "host/plugins/registry.hpp"
#include "host/report/result_files.hpp"
#include "resume/outcomes.hpp"
#include "support/catch.hpp"

namespace pmqs::test {
namespace {

struct Stored : ScratchFolder {
  explicit Stored(const std::string& samples = "1") {
    copy(PMQS_FORMATS "/" + samples, path(), std::filesystem::copy_options::recursive);
  }

  [[nodiscard]] nlohmann::json json(const std::string& name) const {
    return nlohmann::json::parse(read(name));
  }
};

TEST_CASE("Manifests and checkpoints of format 1 resume, and reach the stored answers") {
  const Stored folder;
  const std::string name = GENERATE("classifier", "stream", "paper", "mlalm", "stoc_ialm");
  const Outcome outcome = run_pmqs(folder, fmt::format("run {0}.json --out {0} --resume", name));
  CAPTURE(name, outcome.err);
  REQUIRE(outcome.status == 0);
  CHECK_THAT(outcome.err, mentions("resuming after 12 steps"));
  CHECK_THAT(folder.read(name + "/trace.csv"), mentions("\n0,0,"));
  CHECK_THAT(folder.json(name + "/result.json")["objective"].get<double>(),
             WithinRel(folder.json("objectives.json")[name].get<double>(), 1e-3));
}

TEST_CASE("A checkpoint of 0.1.0 resumes with its levels True and False") {
  const Stored folder("0.1.0");
  const Outcome outcome = run_pmqs(folder, "run booleans.json --out booleans --resume");
  CAPTURE(outcome.err);
  REQUIRE(outcome.status == 0);
  CHECK_THAT(outcome.err, mentions("resuming after 12 steps"));
  const nlohmann::json result = folder.json("booleans/result.json");
  const nlohmann::json unbroken = folder.json("booleans_answer.json");
  REQUIRE(result["x"].size() == unbroken.size());
  for (std::size_t k = 0; k < unbroken.size(); ++k) {
    CHECK_THAT(result["x"][k].get<double>(),
               WithinAbs(unbroken.at(result["names"][k].get<std::string>()).get<double>(), 1e-7));
  }
}

TEST_CASE("Checkpoints of 0.2.0 resume from every phase, and keep the work that they hold") {
  const Stored folder("0.2.0");
  const nlohmann::json answers = folder.json("answers.json");
  for (const auto& [name, unbroken] : answers.items()) {
    const Outcome outcome = shell(
        folder, fmt::format(R"(PMQS_PLUGIN_PATH="{1}" "$PMQS" run {0}.json --out {0} --resume)",
                            name, PMQS_TEST_PLUGINS));
    CAPTURE(name, outcome.err);
    REQUIRE(outcome.status == 0);
    CHECK_THAT(outcome.err,
               mentions(fmt::format("resuming after {} steps", unbroken["saved_after"].dump())));
    const nlohmann::json result = folder.json(name + "/result.json");
    CHECK(result["status"] == unbroken["status"]);
    if (const double objective = result["objective"]; name == "stochastic" || name == "network") {
      // Stochastic steps are better damped than that version's, and so end lower.
      CHECK(objective <= unbroken["objective"].get<double>());
      CHECK(result["violation"] <= 1e-5);
    } else {
      CHECK_THAT(objective, WithinRel(unbroken["objective"].get<double>(), 1e-3));
    }
    CHECK(result["gradient_evaluations"] <= 1.3 * unbroken["gradient_evaluations"].get<double>());
  }
}

TEST_CASE("The filled-in manifests of 0.2.0 give their results again") {
  const Stored folder("0.2.0");
  const std::string name = GENERATE("finished_binary", "finished_weights");
  const nlohmann::json stored = folder.json(name + "/result.json");
  nlohmann::json manifest = stored["manifest"];
  manifest["data"]["file"] =
      std::filesystem::path(manifest["data"]["file"].get<std::string>()).filename().string();
  folder.write("again.json", manifest.dump());
  const Outcome outcome = run_pmqs(folder, "run again.json --out again");
  CAPTURE(name, outcome.err);
  REQUIRE(outcome.status == 0);
  CHECK_THAT(outcome.err, !mentions("did no work"));
  CHECK(folder.json("again/result.json")["status"] == stored["status"]);
  CHECK_THAT(folder.json("again/result.json")["objective"].get<double>(),
             WithinRel(stored["objective"].get<double>(), 1e-3));
}

TEST_CASE("A result, a model, a study and a plugin manifest of format 1 open") {
  const Stored folder;
  const nlohmann::json stored = folder.json("finished/result.json");
  CHECK(host::read_result_data(folder.path() / "finished").value_or(host::RunResult{}).objective ==
        stored["objective"]);
  REQUIRE(
      run_pmqs(folder, "run classifier.json --out warm --set start=finished/result.json").status ==
      0);
  CHECK(folder.json("warm/result.json")["manifest"]["start"] == stored["x"]);

  folder.write("again.json", stored["manifest"].dump());
  CHECK(run_pmqs(folder, "run again.json").status == 0);
  CHECK_THAT(run_pmqs(folder, "predict finished/model.json rows.csv").out, mentions("score"));
  CHECK_THAT(run_pmqs(folder, "study study.json").out, mentions("runs are done"));
  CHECK_THAT(shell(folder, R"(PMQS_PLUGIN_PATH=. "$PMQS" plugins stored)").out, mentions("radius"));
}

TEST_CASE("A newer format is refused when it is set on the command line") {
  CHECK_THAT(run_pmqs(Stored(), "run paper.json --set format=2").err, mentions("use a newer pmqs"));
}

TEST_CASE("A newer format is refused by name") {
  const Stored folder;
  const auto [file, command] = GENERATE(table<std::string, std::string>(
      {{"paper.json", "run paper.json"},
       {"study.json", "study study.json"},
       {"stored.plugin.json", "run paper.json --set plugin_path=. --set projector=stored"},
       {"finished/result.json", "run classifier.json --set start=finished/result.json"},
       {"finished/model.json", "predict finished/model.json rows.csv"},
       {"paper/checkpoint.bin", "run paper.json --out paper --resume"}}));
  if (file.ends_with(".json")) {
    nlohmann::json newer = folder.json(file);
    newer["format"] = 99;
    folder.write(file, newer.dump());
  } else {
    const std::string body = "pmqs checkpoint 99\nof a form yet unknown";
    folder.write(file,
                 fmt::format("{}\n{:08x}\n", body,
                             crc32_z(0, reinterpret_cast<const Bytef*>(body.data()), body.size())));
  }
  const Outcome outcome = run_pmqs(folder, command);
  CHECK(outcome.status == 2);
  CHECK_THAT(outcome.err, mentions(file) && mentions("is 99") && mentions("use a newer pmqs"));
}

}  // namespace
}  // namespace pmqs::test

#include "support/runs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <iostream>
#include <map>
#include <nlohmann/json.hpp>

#include "host/plugins/registry.hpp"
#include "pmqs/error.hpp"
#include "pmqs/random.hpp"
#include "support/scratch_folder.hpp"

namespace pmqs::test {
namespace {

const ScratchFolder& folder() {
  static const ScratchFolder instance;
  return instance;
}

/// 300 rows of a noisy linear rule, with a group that the rule disfavours.
std::string example_table() {
  Random random(7);
  std::string text = "a,b,c,group,label\n";
  for (int row = 0; row < 300; ++row) {
    const bool minority = row % 3 == 0;
    const double a = random.normal() - (minority ? 0.8 : 0);
    const double b = random.normal();
    const double c = random.uniform();
    const bool positive = a - b + 0.5 * random.normal() > 0;
    text += fmt::format("{},{},{},{},{:d}\n", a, b, c, minority ? "few" : "many", positive);
  }
  return text;
}

/// Four assets, whose mean and spread grow together.
std::string example_returns() {
  Random random(7);
  std::string text = "a,b,c,d\n";
  for (int cell = 0; cell < 4 * 300; ++cell) {
    const int asset = cell % 4;
    text +=
        fmt::format("{}{}", 0.01 * (asset + 1) * (0.3 + random.normal()), asset < 3 ? ',' : '\n');
  }
  return text;
}

}  // namespace

host::RunManifest manifest_of(const std::string& json, const Overrides& settings) {
  Overrides all{"plugin_path=" PMQS_TEST_PLUGINS};
  all.insert(all.end(), settings.begin(), settings.end());
  return host::read_run_manifest(folder().write("run.json", json), all);
}

host::FullResult solve(const std::string& json, const Overrides& settings, int threads) {
  return host::solve(manifest_of(json, settings), {.threads = threads});
}

std::string refusal(const std::string& json, const Overrides& settings) {
  try {
    solve(json, settings);
  } catch (const InputError& fault) {
    return fault.what();
  }
  throw std::runtime_error("the run was not refused");
}

std::vector<std::string> plugins_of(const std::string& role) {
  const host::Registry registry;
  std::vector<std::string> names;
  for (const host::PluginInfo* plugin : registry.list(role == "cuts" ? "solver" : role)) {
    const bool needs_rows = std::ranges::count(plugin->priority_when, "projector.polyhedron") > 0;
    if (!needs_rows && (role == "cuts" ? plugin->declares("solver.cuts")
                                       : !plugin->declares("solver.cuts_only"))) {
      names.push_back(plugin->name);
    }
  }
  if (names.empty()) {
    throw std::runtime_error("found no plugin of the role " + role);
  }
  return names;
}

std::string example_classes() {
  Random random(4);
  std::string text = "a,b,town,sex,w,grade\n";
  for (int row = 0; row < 300; ++row) {
    const double a = random.normal() + (row % 2);
    const double b = random.normal();
    const char grade = a + random.normal() > 1 ? 'a' : b + random.normal() > 0 ? 'b' : 'c';
    text += fmt::format("{:.3f},{:.3f},t{},{},{:.2f},{}\n", a, b, row % 3, row % 2,
                        row % 11 == 0 ? 0 : random.uniform(0.2, 3), grade);
  }
  return folder().write("classes.csv", text).string();
}

std::string example_branches(int rows) {
  Random random(6);
  std::string text = "a,b,branch,sex,grade\n";
  for (int row = 0; row < rows; ++row) {
    const int branch = row == 5 ? 60 : row % 60;
    const double a = random.normal();
    const double b = random.normal();
    const char grade = 2 * a + std::sin(branch) + random.normal() > 0 ? 'a'
                       : b + random.normal() > 0                      ? 'b'
                                                                      : 'c';
    text +=
        fmt::format("{:.3f},{:.3f},b{},{:d},{}\n", a, b, branch, a + random.normal() > 0, grade);
  }
  const nlohmann::json file = folder().write(fmt::format("branches_{}.csv", rows), text).string();
  return R"({"data": {"file": )" + file.dump() +
         R"(, "positive": {"column": "grade", "in": ["a"]}}, "problem": {"plugin": "classifier",
         "constraints": [{"rate": "demographic_parity", "by": "sex", "at_most": 0.1}]}})";
}

std::string example_problem(const std::string& name) {
  folder().write("table.csv", example_table());
  folder().write("returns.csv", example_returns());
  const std::string labelled =
      R"("data": {"file": "table.csv", "positive": {"column": "label", "in": [1]}, "intercept": true})";
  const std::map<std::string, std::string> manifests{
      {"classifier",
       "{" + labelled +
           R"(, "problem": {"plugin": "classifier", "constraints": [{"rate": "demographic_parity", "by": "group", "at_most": 0.05}]}})"},
      {"qcnp", R"({"problem": {"plugin": "qcnp", "n": 6, "p": 4, "N": 20, "m": 3}})"},
      {"neyman_pearson",
       "{" + labelled + R"(, "problem": {"plugin": "neyman_pearson", "level": 0.2, "l2": 0.01}})"},
      {"fairness", "{" + labelled + R"(, "problem": {"plugin": "fairness", "level": 0.4, "l2": 0.01,
          "group": {"column": "c", "at_least": 0.2}, "minority": {"column": "group", "in": ["few"]}}})"},
      {"cvar_portfolio",
       R"({"data": {"file": "returns.csv"}, "problem": {"plugin": "cvar_portfolio", "limit": 0.025}})"},
      {"newsvendor", R"({"problem": "newsvendor"})"},
  };
  return manifests.at(name);
}

std::vector<double> column(const host::RunResult& result, const std::string& name) {
  const auto& columns = result.trace.columns;
  const auto index = std::ranges::find(columns, name) - columns.begin();
  std::vector<double> cells(result.trace.rows.size());
  std::ranges::transform(result.trace.rows, cells.begin(),
                         [&](const auto& row) { return row.at(index); });
  return cells;
}

double counter(const host::RunResult& result, const std::string& name) {
  return std::map(result.counters.begin(), result.counters.end()).at(name);
}

std::filesystem::path real_data(const std::string& name) {
#ifdef PMQS_SANITIZED
  if (std::getenv("PMQS_SANITIZE_REAL_DATA") == nullptr) {
    std::cout << "SKIPPED: real data is slow under a sanitizer; set PMQS_SANITIZE_REAL_DATA\n";
    return {};
  }
#endif
  std::filesystem::path file = std::filesystem::path(PMQS_REAL_DATA) / name;
  if (std::filesystem::exists(file)) {
    return file;
  }
  std::cout << "SKIPPED: this test needs " << file << "\n";
  return {};
}

}  // namespace pmqs::test

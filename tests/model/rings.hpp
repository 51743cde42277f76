#pragma once

#include <fmt/format.h>

#include "pmqs/random.hpp"
#include "support/scratch_folder.hpp"

namespace pmqs::test {

/// Writes rings.csv, whose positive rows lie within a blurred circle, so that no line parts the
/// classes; and run.json, which trains the plugin `conic` on it.
inline void write_rings(const ScratchFolder& folder, int count = 600) {
  Random random(11);
  std::string rows = "a,b,inside\n";
  for (int row = 0; row < count; ++row) {
    const double a = random.normal();
    const double b = random.normal();
    rows += fmt::format("{},{},{:d}\n", a, b, a * a + b * b + 0.2 * random.normal() < 1.4);
  }
  folder.write("rings.csv", rows);
  folder.write("run.json", R"({"problem": "conic", "plugin_path": ")" PMQS_TEST_PLUGINS R"(",
      "data": {"file": "rings.csv", "positive": {"column": "inside", "in": [1]}}})");
}

/// A manifest with rows and weights enough for stochastic steps. It is written as run.json too.
inline std::string write_network_run(const ScratchFolder& folder) {
  write_rings(folder, 1200);
  std::string manifest = R"({"problem": {"plugin": "classifier", "hidden": 25,
      "constraints": [{"rate": "false_positive", "at_most": 0.02}]},
      "data": {"positive": {"column": "inside", "in": [1]}, "file": ")" +
                         (folder.path() / "rings.csv").string() + R"("}})";
  folder.write("run.json", manifest);
  return manifest;
}

}  // namespace pmqs::test

#pragma once

#include <fmt/format.h>

#include "pmqs/random.hpp"
#include "support/scratch_folder.hpp"

namespace pmqs::test {

/// Writes rings.csv, whose positive rows lie within a blurred circle, so that no line parts the
/// classes; and run.json, which trains the plugin `conic` on it.
inline void write_rings(const ScratchFolder& folder) {
  Random random(11);
  std::string rows = "a,b,inside\n";
  for (int row = 0; row < 600; ++row) {
    const double a = random.normal();
    const double b = random.normal();
    rows += fmt::format("{},{},{:d}\n", a, b, a * a + b * b + 0.2 * random.normal() < 1.4);
  }
  folder.write("rings.csv", rows);
  folder.write("run.json", R"({"problem": "conic", "plugin_path": ")" PMQS_TEST_PLUGINS R"(",
      "data": {"file": "rings.csv", "positive": {"column": "inside", "in": [1]}}})");
}

}  // namespace pmqs::test

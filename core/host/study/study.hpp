#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "host/manifest/run_manifest.hpp"
#include "host/page/plot.hpp"

/// A study is planned (plan.hpp), run (runner.hpp) and collected (collect.hpp). The three share
/// nothing but the plan and the files of finished runs; conduct.hpp joins them.
namespace pmqs::host::study {

/// A dotted key of the manifest with one value.
struct Setting {
  std::string key;
  std::string json;
  std::string text;  ///< as a person writes it
  double number;     ///< NaN unless the value is one
};

/// For each key, its settings.
using Grid = std::vector<std::vector<Setting>>;

/// One setting for each key of a grid.
using GridPoint = std::vector<Setting>;

struct Variant {
  std::string name;
  RunManifest manifest;
  Grid tune;
};

struct Figure {
  std::string x;
  std::string y;
  report::Plot frame;  ///< without series
  bool fit = false;
  bool absolute = false;
  std::optional<double> reference_slope = {};
  std::vector<double> quantiles = {};
};

struct Study {
  std::filesystem::path file;
  std::string json;  ///< for the report to show
  std::string title;
  std::vector<Variant> variants;
  Grid grid;
  std::int64_t seeds;
  std::int64_t tuning_seeds;
  double tuning_penalty;
  std::optional<std::vector<Figure>> figures;  ///< empty for the default ones
};

/// Reads and checks a study file. A setting KEY=VALUE goes to the study if its key is one of a
/// study's, and else to the manifest of every variant. Throws an InputError.
Study read_study(const std::filesystem::path& file, std::span<const std::string> settings = {});

/// The settings of a key of the grid, or null.
const std::vector<Setting>* find_key(const Grid& grid, const std::string& key);

bool is_numeric(std::span<const Setting> settings);

/// "key = value, key = value"
std::string describe(const GridPoint& point);

}  // namespace pmqs::host::study

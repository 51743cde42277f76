#include "host/study/study.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <set>

#include "host/data/path_text.hpp"
#include "host/limits.hpp"
#include "host/manifest/schema.hpp"
#include "host/manifest/schemas.hpp"
#include "host/manifest/setting.hpp"
#include "host/report/run_report.hpp"
#include "host/run/configuration.hpp"
#include "host/text/suggestion.hpp"

namespace pmqs::host::study {
namespace {

using Assignments = std::vector<std::pair<std::string, Json>>;

std::string dumped(const Json& value, int indent = -1) {
  return value.dump(indent, ' ', false, Json::error_handler_t::replace);
}

/// Whether setting `outer` also sets `inner`.
bool covers(const std::string& outer, const std::string& inner) {
  return inner == outer || inner.starts_with(outer + ".");
}

/// Applies the settings that are the study's own, and returns those for the manifests.
Assignments apply_settings(Json& document, const Json& schema,
                           std::span<const std::string> settings) {
  Assignments for_manifests;
  for (const std::string& setting : settings) {
    auto [key, value] = split_setting(setting);
    if (key.starts_with("base.")) {
      for_manifests.emplace_back(key.substr(key.find('.') + 1), std::move(value));
    } else if (schema["properties"].contains(key.substr(0, key.find('.')))) {
      set_key(document, key, value);
    } else {
      for_manifests.emplace_back(key, std::move(value));
    }
  }
  return for_manifests;
}

/// `taken` holds the keys that are set elsewhere, which this grid must not undo.
Grid read_grid(const Json& object, const Place& place, std::vector<std::string>& taken) {
  Grid grid;
  for (const auto& [key, values] : object.items()) {
    if (key == "seed") {
      (place / key).refuse(R"(cannot be varied here; give the number of runs in "seeds")");
    }
    if (!values.is_array() || values.empty()) {
      (place / key)
          .refuse(
              fmt::format(R"(is {}, but must be a list of values, as in "stop.passes": [10, 30])",
                          excerpt(values)));
    }
    for (const std::string& other : taken) {
      if (covers(key, other)) {
        (place / key)
            .refuse(fmt::format(R"(would undo "{}" of the grid or of --set; remove one)", other));
      }
    }
    taken.push_back(key);
    std::vector<Setting>& settings = grid.emplace_back();
    std::set<Json> seen;
    for (const Json& value : values) {
      if (!seen.insert(value).second) {
        (place / key).refuse(fmt::format("lists {} twice; remove one", excerpt(value)));
      }
      settings.push_back({key, dumped(value),
                          value.is_string() ? value.get<std::string>() : dumped(value),
                          value.is_number() ? value.get<double>() : std::nan("")});
    }
  }
  return grid;
}

void read_variants(const Json& document, const Assignments& overrides, Study& study) {
  const Place top{study.file};
  std::vector<std::string> taken;
  for (const auto& [key, value] : overrides) {
    taken.push_back(key);
  }
  study.grid = read_grid(document["grid"], top / "grid", taken);

  Json base = document["base"];
  const std::filesystem::path file =
      base.is_string() ? study.file.parent_path() / path_of_text(base.get<std::string>())
                       : study.file;
  if (base.is_string()) {
    within(top / "base", [&] { base = read_json_object(file); });
  }
  for (const auto& item : document["variants"].items()) {
    const Json& given = item.value();
    const Place place = top / "variants" / item.key();
    const std::string name = given["name"];
    if (name.empty() || std::ranges::count(study.variants, name, &Variant::name) > 0) {
      (place / "name")
          .refuse(fmt::format("is {}; give each variant a name of its own", excerpt(name)));
    }
    Json manifest = base;
    within(place / "set", [&] {
      for (const auto& [key, value] : given["set"].items()) {
        set_key(manifest, key, value);
      }
    });
    for (const auto& [key, value] : overrides) {
      set_key(manifest, key, value);
    }
    std::vector<std::string> fixed = taken;
    // Not within the braces: GCC 12 destroys a nested aggregate twice if a later member throws.
    Grid tuned = read_grid(given["tune"], place / "tune", fixed);
    study.variants.push_back({name, {file, dumped(manifest)}, std::move(tuned)});
  }
}

Figure read_figure(const Json& given, const Grid& grid, const Place& place) {
  const std::string x = given["x"];
  const std::string y = given["y"];
  std::vector<std::string> known{"gradient_evaluations", "iteration", "seconds"};
  for (const auto& settings : grid) {
    if (is_numeric(settings)) {
      known.push_back(settings.front().key);
    }
  }
  if (std::ranges::count(known, x) == 0) {
    (place / "x")
        .refuse(fmt::format("cannot be {}, which is neither work nor a grid of numbers; {}",
                            excerpt(x), suggestion(x, known)));
  }
  Figure figure{x, y, {.name = given.value("name", y)}, given["fit"], given["absolute"]};
  figure.quantiles = given["quantiles"].get<std::vector<double>>();
  if (given.contains("reference_slope")) {
    figure.reference_slope = given["reference_slope"].get<double>();
  }
  const auto scale = [&](const char* key, report::Scale otherwise) {
    if (given.contains(key)) {
      return given[key] == "log" ? report::Scale::log : report::Scale::linear;
    }
    return figure.fit || figure.reference_slope ? report::Scale::log : otherwise;
  };
  figure.frame.x_label = given.value("x_label", report::axis_label(x));
  figure.frame.y_label = given.value("y_label", report::axis_label(y));
  figure.frame.x_scale = scale(
      "x_scale", find_key(grid, x) != nullptr ? report::Scale::automatic : report::Scale::linear);
  figure.frame.y_scale = scale("y_scale", report::Scale::automatic);
  return figure;
}

void check_size(const Study& study) {
  const auto points = [](const Grid& grid) {
    double count = 1;
    for (const auto& settings : grid) {
      count *= static_cast<double>(settings.size());
    }
    return count;
  };
  double runs = 0;
  for (const Variant& variant : study.variants) {
    const double tuning = variant.tune.empty() ? 0 : points(variant.tune) * study.tuning_seeds;
    runs += points(study.grid) * (tuning + study.seeds);
  }
  if (runs > most_study_runs) {
    Place{study.file}.refuse(fmt::format(
        R"(asks for {} runs, and a study holds up to {}; use fewer "seeds" or a smaller "grid")",
        runs, most_study_runs));
  }
}

}  // namespace

Study read_study(const std::filesystem::path& file, std::span<const std::string> settings) {
  static const Json schema = parse_own_json(schemas::study);
  Json document = read_json_object(file);
  if (document.contains("problem") && !document.contains("base")) {
    Place{file}.refuse(
        R"(is a run manifest; give it to `pmqs run`, or name it as a study's "base")");
  }
  const Assignments overrides = apply_settings(document, schema, settings);
  conform(document, schema, {file});

  Study study{};
  study.file = file;
  study.json = dumped(document, 2);
  study.title = document["title"];
  study.seeds = document["seeds"];
  study.tuning_seeds = document["tuning"]["seeds"];
  study.tuning_penalty = document["tuning"]["penalty"];
  for (const std::string& setting : settings) {
    study.json += "\n--set " + setting;
  }
  read_variants(document, overrides, study);
  check_size(study);
  if (document.contains("figures")) {
    study.figures.emplace();
    for (const auto& [index, given] : document["figures"].items()) {
      study.figures->push_back(read_figure(given, study.grid, Place{file} / "figures" / index));
    }
  }
  return study;
}

const std::vector<Setting>* find_key(const Grid& grid, const std::string& key) {
  const auto found =
      std::ranges::find_if(grid, [&](const auto& settings) { return settings.front().key == key; });
  return found == grid.end() ? nullptr : &*found;
}

bool is_numeric(std::span<const Setting> settings) {
  return std::ranges::none_of(settings,
                              [](const Setting& each) { return std::isnan(each.number); });
}

std::string describe(const GridPoint& point) {
  std::string text;
  for (const Setting& setting : point) {
    text += (text.empty() ? "" : ", ") + setting.key + " = " + setting.text;
  }
  return text;
}

}  // namespace pmqs::host::study

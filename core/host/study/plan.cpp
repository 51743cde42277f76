#include "host/study/plan.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "host/data/path_text.hpp"
#include "host/manifest/schemas.hpp"
#include "host/page/markup.hpp"
#include "host/run/configuration.hpp"

namespace pmqs::host::study {
namespace {

/// The last key varies fastest. A grid without keys has one point.
std::vector<GridPoint> points_of(const Grid& grid) {
  std::vector<GridPoint> points(1);
  for (const auto& settings : grid) {
    std::vector<GridPoint> longer;
    for (const GridPoint& point : points) {
      for (const Setting& setting : settings) {
        longer.emplace_back(point).push_back(setting);
      }
    }
    points = std::move(longer);
  }
  return points;
}

/// FNV-1a, which unlike std::hash is the same in every build.
std::uint64_t hash_of(std::string_view text) {
  std::uint64_t hash = 0xcbf29ce484222325;
  for (const unsigned char byte : text) {
    hash = (hash ^ byte) * 0x100000001b3;
  }
  return hash;
}

/// The size and the time of each file that a string within `value` names.
std::string file_stamps(const Json& value, const std::filesystem::path& folder) {
  std::string stamps;
  if (value.is_structured()) {
    for (const Json& member : value) {
      stamps += file_stamps(member, folder);
    }
  } else if (value.is_string()) {
    const std::filesystem::path file = folder / path_of_text(value.get<std::string>());
    std::error_code no_file;
    if (const auto size = std::filesystem::file_size(file, no_file); !no_file) {
      const auto time = std::filesystem::last_write_time(file, no_file);
      stamps = fmt::format(" {}@{}", size, time.time_since_epoch().count());
    }
  }
  return stamps;
}

/// Removes the manifest's seed and returns it.
std::int64_t take_seed(Json& manifest, const Place& place) {
  static const Json schema = parse_own_json(schemas::run)["properties"]["seed"];
  Json seed = manifest.value("seed", schema["default"]);
  manifest.erase("seed");
  conform(seed, schema, place / "seed");
  return seed;
}

std::vector<Job> plan_jobs(const Study& study, const Case& planned, const GridPoint& tuned,
                           bool tunes) {
  const std::filesystem::path& file = planned.variant->manifest.file;
  Json manifest = parse_own_json(planned.variant->manifest.json);
  within({study.file}, [&] {
    for (const GridPoint* point : {&planned.point, &tuned}) {
      for (const Setting& setting : *point) {
        set_key(manifest, setting.key, parse_own_json(setting.json));
      }
    }
  });
  if (tunes) {
    manifest["metrics"] = Json::array();  // the score needs only the returned point
  }
  const std::int64_t first = take_seed(manifest, {file}) + (tunes ? tuning_seed_offset : 0);
  const std::string identity = planned.label() + describe(tuned) + manifest.dump() +
                               file_stamps(manifest, file.parent_path()) + PMQS_VERSION;
  const std::filesystem::path folder =
      fmt::format("{}/{}-{:016x}", tunes ? "tuning" : "runs",
                  report::file_stem(planned.variant->name), hash_of(identity));
  const std::string label = planned.label() + (tunes ? ", tuning " + describe(tuned) : "");

  std::vector<Job> jobs;
  for (std::int64_t seed = first; seed < first + (tunes ? study.tuning_seeds : study.seeds);
       ++seed) {
    manifest["seed"] = seed;
    jobs.push_back(
        {label, {file, manifest.dump()}, folder / fmt::format("seed-{}", seed), seed, tunes});
  }
  return jobs;
}

}  // namespace

std::string Case::label() const {
  return point.empty() ? variant->name : variant->name + ", " + describe(point);
}

std::vector<Case> plan_cases(const Study& study) {
  std::vector<Case> cases;
  for (const GridPoint& point : points_of(study.grid)) {
    for (const Variant& variant : study.variants) {
      Case& planned = cases.emplace_back(Case{&variant, point});
      if (variant.tune.empty()) {
        continue;
      }
      for (const GridPoint& tuned : points_of(variant.tune)) {
        planned.candidates.push_back({tuned, plan_jobs(study, planned, tuned, true)});
      }
    }
  }
  return cases;
}

std::vector<Job> plan_reported_jobs(const Study& study, const Case& planned,
                                    const GridPoint& tuned) {
  return plan_jobs(study, planned, tuned, false);
}

}  // namespace pmqs::host::study

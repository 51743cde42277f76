#include "host/entry/curve.hpp"

#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>
#include <set>

#include "host/data/data_set.hpp"
#include "host/model/field.hpp"
#include "host/model/trained.hpp"
#include "host/text/log.hpp"

namespace pmqs::host {
namespace {

/// The limit that a curve varies, as the manifest has it.
struct VariedLimit {
  std::string key;  ///< dotted, of its level
  double level;
  double tightest;  ///< that its margin allows
  bool is_from_below;
};

VariedLimit varied_limit(const Json& manifest, const std::filesystem::path& file,
                         std::size_t number) {
  const Json::json_pointer pointer(fmt::format("/problem/constraints/{}", number));
  const std::string place = fmt::format("problem.constraints.{}", number);
  if (!manifest.contains(pointer)) {
    Place{file, place}.refuse(
        "must be a limit with a level, for a curve to vary; use a problem with \"constraints\", "
        "such as \"classifier\", and count them from 0");
  }
  const rates::Terms terms = rates::read_terms(
      model::Field(manifest[pointer], {file, place}, "a curve varies a classifier's limit"));
  const bool from_below = rates::is_from_below(terms.form);
  return {place + "." + rates::level_key(terms.form), terms.level,
          from_below ? 1 - terms.margin : terms.margin, from_below};
}

/// Round numbers from where the limit begins to bind, to just short of the tightest. If the
/// limits were not met, they may conflict wherever this one binds, so the levels go from end to
/// end.
std::vector<double> default_levels(const VariedLimit& limit, const model::Trained& trained,
                                   std::size_t number) {
  constexpr double most_levels = 10;
  const std::optional<model::Performance>& free = trained.training.unconstrained;
  const double unlimited = free ? trained.worst_value(number, *free) : limit.level;
  const double span = trained.meets_limits() ? std::fmax(std::abs(unlimited - limit.tightest),
                                                         2 * std::abs(limit.level - limit.tightest))
                                             : 1;
  if (!(span > 1e-6)) {
    return {};
  }
  // Levels are whole multiples of 1/scale, so that they print as short decimals.
  const double scale = std::pow(10, -std::floor(std::log10(span / most_levels)));
  const double units = span * scale / most_levels;
  const double step = units <= 1 ? 1 : units <= 2 ? 2 : units <= 5 ? 5 : 10;
  const double direction = limit.is_from_below ? -1 : 1;
  std::vector<double> levels;
  for (int k = 1; (k - 1) * step < span * scale; ++k) {
    const double level = (std::round(limit.tightest * scale) + direction * k * step) / scale;
    if (level > 0 && level < 1) {
      levels.push_back(level);
    }
  }
  return levels;
}

/// The runs of one curve. They load the data once, and give each warning once.
class CurveRuns {
 public:
  CurveRuns(const RunManifest& manifest, RunOptions options, const Output& output)
      : manifest_(manifest), options_(std::move(options)), output_(output) {
    options_.load_data = [this, load = options_.load_data](const Json& keys) {
      return data_ ? data_
                   : data_ = load ? load(keys) : load_data(keys, options_.ranks, options_.threads);
    };
  }

  Solved solve_at(const Json& json, double level) {
    log::info(fmt::format("solving at the level {}", level));
    manifest_.json = json.dump();
    Output output = output_;
    if (!output.folder.empty()) {
      output.folder /= fmt::format("levels/{}", level);
    }
    std::vector<std::string> warnings;
    Solved solved;
    {
      const log::WarningCapture hold([&](std::string_view line) { warnings.emplace_back(line); });
      solved = solve(manifest_, options_, output);
    }
    for (const std::string& warning : warnings) {
      if (warned_.insert(warning).second) {
        log::warning(warning);
      }
    }
    return solved;
  }

 private:
  RunManifest manifest_;
  RunOptions options_;
  const Output& output_;
  std::shared_ptr<const DataSet> data_;
  std::set<std::string> warned_;
};

void require_own_folder(const std::filesystem::path& folder) {
  for (const char* name : {"result.json", "summary.csv"}) {
    if (std::error_code absent; !folder.empty() && exists(folder / name, absent)) {
      throw InputError(fmt::format(
          "{} holds a run or a study, whose report a curve would replace; choose another folder",
          folder.string()));
    }
  }
}

}  // namespace

std::optional<report::LimitCurve> solve_curve(const RunManifest& manifest,
                                              const CurveRequest& request, RunOptions options,
                                              const Output& output) {
  Json json = parse_json_object(manifest.json, manifest.file.string());
  const VariedLimit limit = varied_limit(json, manifest.file, request.limit);
  for (const double level : request.levels) {
    if (std::isnan(level) || level < 0 || level > 1) {
      throw InputError(
          fmt::format("a curve cannot have the level {}; give numbers from 0 to 1", level));
    }
  }
  require_own_folder(output.folder);
  const bool is_leader = options.ranks.is_leader();
  CurveRuns runs(manifest, std::move(options), output);
  const Solved first = runs.solve_at(json, limit.level);
  if (first.status == Status::interrupted) {
    return std::nullopt;
  }
  if (!first.model || request.limit >= first.model->predictor.description.requirements.size()) {
    throw Error(PMQS_FAILED,
                "there is no curve, since the run made no model with that limit: " + first.message);
  }
  std::vector<double> start = first.x;
  std::ranges::copy(first.model->predictor.description.unconstrained, start.begin());
  json["start"] = start;
  json["start_multipliers"] = std::vector<double>(first.constraints.size());

  std::vector<double> levels =
      request.levels.empty() ? default_levels(limit, *first.model, request.limit) : request.levels;
  levels.push_back(limit.level);
  report::LimitCurve curve{request.limit};
  for (const double level : std::set(levels.begin(), levels.end())) {
    set_key(json, limit.key, level);
    const Solved solved = level == limit.level ? first : runs.solve_at(json, level);
    if (solved.status == Status::interrupted) {
      return std::nullopt;
    }
    curve.runs.push_back({level, solved.status, solved.model});
  }
  if (is_leader && !output.folder.empty()) {
    report::write_curve_files(curve, output.folder);
  }
  return curve;
}

}  // namespace pmqs::host

#include "host/entry/curve.hpp"

#include <fmt/format.h>

#include <cmath>
#include <map>
#include <nlohmann/json.hpp>
#include <set>
#include <tuple>

#include "host/data/data_set.hpp"
#include "host/entry/own_folder.hpp"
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
  bool always_binds;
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
          from_below ? 1 - terms.margin : terms.margin, from_below,
          manifest["problem"].value("minimize", Json("loss")) != "loss"};
}

/// Up to ten round numbers between the two, from the loose end. They print as short decimals.
std::vector<double> round_levels(double loose, double tight) {
  constexpr double most_levels = 10;
  const double span = std::abs(loose - tight);
  if (!(span > 1e-6)) {
    return {};
  }
  const double scale = std::pow(10, -std::floor(std::log10(span / most_levels)));
  const double units = span * scale / most_levels;
  const double step = units <= 1 ? 1 : units <= 2 ? 2 : units <= 5 ? 5 : 10;
  const auto [low, high] = std::minmax(loose, tight);
  std::vector<double> levels;
  for (auto k = static_cast<std::int64_t>(low * scale / step + 1e-9) + 1;
       k * step < high * scale - 1e-9; ++k) {
    levels.push_back(k * step / scale);
  }
  if (loose > tight) {
    std::ranges::reverse(levels);
  }
  return levels;
}

/// Where the limit begins to bind. One that holds back a rate which is to be least binds at every
/// level, and limits that were not met may conflict at every level.
double loosest_level(const VariedLimit& limit, const model::Trained& trained, std::size_t number) {
  if (!trained.meets_limits()) {
    return limit.is_from_below ? 0 : 1;
  }
  const model::Performance& free =
      trained.training.unconstrained.value_or(trained.training.returned);
  const double unlimited = trained.worst_value(number, free);
  if (!limit.always_binds) {
    return unlimited;
  }
  const double doubled = std::clamp(2 * limit.level - limit.tightest, 0.0, 1.0);
  return limit.is_from_below ? std::fmin(unlimited, doubled) : std::fmax(unlimited, doubled);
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
  if (!(request.accuracy_loss >= 0) || request.accuracy_loss > 1) {
    throw InputError(fmt::format(
        "the loss of accuracy is {}; give a number from 0 to 1, such as 0.01 for one point",
        request.accuracy_loss));
  }
  require_own_folder(output.folder, "a curve");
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

  std::map<double, report::LimitCurve::Run> by_level{
      {limit.level, {limit.level, first.status, first.model}}};
  bool is_interrupted = false;
  const auto is_met_at = [&](double level) {
    if (!by_level.contains(level) && !is_interrupted) {
      set_key(json, limit.key, level);
      const Solved solved = runs.solve_at(json, level);
      is_interrupted = solved.status == Status::interrupted;
      by_level[level] = {level, solved.status, solved.model};
    }
    return !is_interrupted && by_level[level].is_met();
  };
  std::ranges::for_each(request.levels, is_met_at);
  if (request.levels.empty()) {
    // If the end comes early, the levels before it are filled in.
    const double loosest = loosest_level(limit, *first.model, request.limit);
    const std::vector<double> levels = round_levels(loosest, limit.tightest);
    const auto unmet = std::ranges::find_if_not(levels, is_met_at);
    if (unmet != levels.end() && 2 * (unmet - levels.begin()) < std::ssize(levels)) {
      std::ignore = std::ranges::all_of(round_levels(loosest, *unmet), is_met_at);
    }
  }
  if (is_interrupted) {
    return std::nullopt;
  }
  report::LimitCurve curve{request.limit, {}, request.accuracy_loss};
  for (const auto& [level, run] : by_level) {
    curve.runs.push_back(run);
  }
  if (is_leader && !output.folder.empty()) {
    report::write_curve_files(curve, output.folder);
  }
  return curve;
}

}  // namespace pmqs::host

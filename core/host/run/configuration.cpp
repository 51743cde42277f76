#include "host/run/configuration.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <nlohmann/json.hpp>

#include "host/data/path_text.hpp"
#include "host/manifest/schemas.hpp"
#include "host/manifest/subschema.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

constexpr std::array open_roles{"algorithm", "curvature", "hessian", "projector", "solver"};

const Json& run_schema() {
  static const Json schema = parse_own_json(schemas::run);
  return schema;
}

std::unique_ptr<Json> checked(const RunManifest& given) {
  auto manifest = std::make_unique<Json>(parse_json_object(given.json, given.file.string()));
  conform(*manifest, run_schema(), {given.file});
  return manifest;
}

std::vector<std::filesystem::path> plugin_path_of(const Json& manifest) {
  std::vector<std::filesystem::path> folders;
  for (const std::string folder : manifest.value("plugin_path", Json::array())) {
    folders.emplace_back(path_of_text(folder));  // a lone string iterates as a list of one
  }
  return folders;
}

Json as_object(const Json& choice) {
  return choice.is_string() ? Json{{"plugin", choice}} : choice;
}

bool names_plugin(const Json& manifest, const std::string& role) {
  return manifest.contains(role) && as_object(manifest[role]).contains("plugin");
}

Json defaults_of(const PluginInfo& problem) {
  return parse_own_json(problem.json).value("defaults", Json::object());
}

/// Only UTF-8 reaches a plugin, so another path must do without the folders that are not.
void make_paths_openable(Json& value, const Place& place) {
  if (value.is_structured()) {
    for (const auto& [key, member] : value.items()) {
      if (key != "holdout") {  // which the host opens
        make_paths_openable(member, place / key);
      }
    }
  } else if (const auto* text = value.get_ptr<const std::string*>();
             text != nullptr && path_of_text(*text) != *text) {
    std::error_code unreachable;
    const std::string path = std::filesystem::proximate(path_of_text(*text), unreachable).string();
    if (unreachable || text_of_path(path) != path) {
      place.refuse(
          "has a name that is not UTF-8, which a plugin cannot be given; rename the file "
          "or folder, or run pmqs inside that folder");
    }
    value = path;
  }
}

/// 0 if the key is absent, infinite or "auto".
template <class Number>
Number finite_limit(const Json& object, const char* key) {
  return object.value(key, Json()).is_number() ? object[key].get<Number>() : 0;
}

/// One number, or a list of `count`; zeros if the key is absent.
std::vector<double> numbers_at(const Json& object, const Place& place, const std::string& key,
                               std::size_t count, const char* things) {
  const Json given = object.value(key, Json(0));
  if (given.is_array() && given.size() != count) {
    (place / key)
        .refuse(fmt::format("has {} entries; give one for each of the {} {}", given.size(), count,
                            things));
  }
  return given.is_array() ? given.get<std::vector<double>>()
                          : std::vector<double>(count, given.get<double>());
}

Choice to_choice(const PluginInfo& plugin, Json resolved, Place place) {
  resolved.erase("plugin");
  make_paths_openable(resolved, place);
  return {&plugin, resolved.dump(), std::move(place)};
}

}  // namespace

Configuration::Configuration(const RunManifest& manifest)
    : place_{manifest.file}, manifest_(checked(manifest)), registry_(plugin_path_of(*manifest_)) {
  if (manifest.problem.table != nullptr) {
    registry_.add(embedded_info(manifest.problem));
  }
  resolve_role("problem");
  resolve_data(defaults_of(*lineup_["problem"]).value("data", Json::object()));
  resolve_holdout();
  // As the manifest of a result does. Those from before the role "hessian" lack that one.
  names_every_role_ = manifest_->contains("metrics") &&
                      std::ranges::all_of(open_roles, [&](const std::string& role) {
                        return role == "hessian" || names_plugin(*manifest_, role);
                      });
  for (const std::string role : open_roles) {
    lineup_[role] = nullptr;
    if (manifest_->contains(role)) {
      given_roles_.push_back(role);
    }
    if (names_plugin(*manifest_, role)) {
      resolve_role(role);
    }
  }
  if (!manifest_->contains("metrics")) {
    Json& metrics = (*manifest_)["metrics"] = Json::array();
    for (const PluginInfo* metric : registry_.list("metric")) {
      if (metric->priority) {
        metrics.push_back(metric->name);
      }
    }
  }
  for (const auto& [index, metric] : manifest_->at("metrics").items()) {
    registry_.resolve(metric, "metric", place_ / "metrics" / index);
  }
}

Configuration::~Configuration() = default;

void Configuration::resolve_role(const std::string& role) {
  lineup_[role] = &registry_.resolve((*manifest_)[role], role, place_ / role);
}

void Configuration::resolve_data(Json defaults) {
  static const Json schema = parse_own_json(schemas::data);
  if (manifest_->contains("data")) {
    Json& data = manifest_->at("data");
    if (data.contains("scale")) {  // it has chosen its features, as each result's manifest has
      defaults.erase("recognize");
    }
    for (const auto& [key, value] : defaults.items()) {
      data.emplace(key, value);
    }
    conform(data, schema, place_ / "data");
    if (data.contains("weight") && !provides(lineup_, "problem.row_weights")) {
      (place_ / "data.weight")
          .refuse(fmt::format(
              R"(is not taken by the problem "{}", which counts each row once; remove it, or use one that provides "problem.row_weights")",
              lineup_["problem"]->name));
    }
    data_ = std::make_unique<Json>(data);
  }
}

void Configuration::resolve_holdout() {
  if (!data_ || !provides(lineup_, "problem.model")) {
    return;
  }
  // The plugin declares these options, but the host relies on their form.
  static const Json schema = parse_own_json(R"({"properties": {
    "confidence": {"type": "number", "exclusiveMinimum": 0, "exclusiveMaximum": 1},
    "holdout": {
      "type": ["number", "string", "object"], "exclusiveMinimum": 0, "exclusiveMaximum": 1,
      "format": "path", "required": ["file"], "properties": {
        "file": {"type": "string", "format": "path"},
        "labels_file": {"type": "string", "format": "path"}}}}})");
  Json& problem = manifest_->at("problem");
  conform(problem, schema, place_ / "problem");
  holdout_.confidence = problem.value("confidence", holdout_.confidence);
  const Json holdout = problem.value("holdout", Json());
  if (holdout.is_number()) {
    (*data_)["split"] = {{"share", holdout}, {"seed", manifest_->at("seed")}};
  } else if (holdout.is_string()) {
    holdout_.file = path_of_text(holdout.get<std::string>());
  } else if (holdout.is_object()) {
    holdout_.file = path_of_text(holdout["file"].get<std::string>());
    holdout_.labels_file = path_of_text(holdout.value("labels_file", ""));
  }
}

void Configuration::add_problem_capability(std::string capability) {
  created_problem_ = PluginInfo(*lineup_["problem"]);
  created_problem_.provides.push_back(std::move(capability));
  lineup_["problem"] = &created_problem_;
}

void Configuration::take_default_projector(const std::string& problem_projector) {
  Json& manifest = *manifest_;
  const Json preferred = problem_projector.empty()
                             ? defaults_of(*lineup_["problem"]).value("projector", Json())
                             : json_or_string(problem_projector, "the problem's projector");
  if (!lineup_["problem"]->domain.empty() && !preferred.is_null()) {
    Json own = preferred;
    const PluginInfo& plugin = registry_.resolve(own, "projector", place_ / "problem");
    domain_ = to_choice(plugin, own, place_ / "problem");
  }
  if (lineup_["projector"] == nullptr && !preferred.is_null()) {
    Json projector = as_object(preferred);
    projector.merge_patch(manifest.value("projector", Json::object()));
    manifest["projector"] = projector;
    resolve_role("projector");
  }
}

std::optional<L1Option> Configuration::l1(const std::string& description,
                                          std::size_t variables) const {
  Json own = description.empty()
                 ? Json()
                 : parse_json_object(description, "the problem's describe_model()")["l1"];
  if (!own.is_null()) {
    conform(own, run_schema()["properties"]["l1"], place_ / "problem.l1");
    if (manifest_->contains("l1")) {
      (place_ / "l1").refuse("is given by the problem too; remove one of the two");
    }
  }
  const Json given = manifest_->value("l1", own);
  if (given.is_null()) {
    return std::nullopt;
  }
  const Place place = place_ / (own.is_null() ? "l1" : "problem.l1");
  const auto read = [&](const char* key) {
    return numbers_at(given, place, key, variables, "variables, or a single number");
  };
  L1Option option{read("weight"), read("center"), place};
  return std::ranges::max(option.weights) > 0 ? std::optional(std::move(option)) : std::nullopt;
}

Choice Configuration::settle_projector() {
  if (lineup_["projector"] == nullptr) {
    const Lineup alone{{"problem", lineup_["problem"]}, {"projector", nullptr}};
    within(place_, [&] {
      (*manifest_)["projector"]["plugin"] = complete_lineup(alone, registry_)["projector"]->name;
    });
    resolve_role("projector");
  }
  return choice("projector");
}

Choice Configuration::split_projector(std::string_view json) {
  Choice split = inner_projector(json);
  created_problem_ = PluginInfo(*lineup_["problem"]);
  std::erase(created_problem_.provides, "problem.hessians");
  lineup_["problem"] = &created_problem_;
  lineup_["projector"] = split.plugin;
  is_split_ = true;
  return split;
}

void Configuration::complete_roles() {
  Json& manifest = *manifest_;
  const PluginInfo* named_solver = lineup_["solver"];
  const bool takes_only_cuts =
      named_solver != nullptr && named_solver->declares(only_cuts_capability);
  lineup_["solver"] = takes_only_cuts ? nullptr : named_solver;
  within(is_split_ ? place_ / "l1" : place_,
         [&] { lineup_ = complete_lineup(lineup_, registry_); });
  for (const std::string role : open_roles) {
    if ((role != "solver" || !takes_only_cuts) && (role != "projector" || !is_split_)) {
      manifest[role]["plugin"] = lineup_[role]->name;
      resolve_role(role);
    }
  }
  const PluginInfo& solver = takes_only_cuts ? *named_solver : *lineup_["solver"];
  const Choice given = to_choice(solver, manifest["solver"], place_ / "solver");
  smooth_solver_ = takes_only_cuts ? default_choice(*lineup_["solver"]) : given;
  if (takes_only_cuts || solver.declares(cuts_capability)) {
    within(given.place, [&] { require_fit(solver, lineup_); });
    cut_solver_ = given;
  } else if (const PluginInfo* best = default_cut_solver(lineup_, registry_)) {
    cut_solver_ = default_choice(*best);
  }
  for (const Choice& metric : metrics()) {
    within(metric.place, [&] { require_fit(*metric.plugin, lineup_); });
  }
}

Choice Configuration::default_choice(const PluginInfo& plugin) const {
  Json options = Json::object();
  conform(options, closed_schema(parse_own_json(plugin.json)["options"]), place_ / plugin.role);
  return to_choice(plugin, options, place_ / plugin.role);
}

std::vector<Choice> Configuration::chosen_by_user() const {
  std::vector<Choice> chosen;
  for (const std::string& role : given_roles_) {
    const PluginInfo& plugin = registry_.find(manifest_->at(role)["plugin"], role);
    Choice given = to_choice(plugin, manifest_->at(role), place_ / role);
    const auto is_default = [&] {
      Lineup open = lineup_;
      open[role] = nullptr;
      return plugin.priority && lineup_.at(role) == &plugin &&
             complete_lineup(open, registry_)[role] == &plugin &&
             given.options == default_choice(plugin).options;
    };
    const bool is_optional = role != "algorithm" && role != "projector";
    if (is_optional && (!names_every_role_ || !is_default())) {
      chosen.push_back(std::move(given));
    }
  }
  return chosen;
}

Choice Configuration::choice(const std::string& role) const {
  return to_choice(*lineup_.at(role), manifest_->at(role), place_ / role);
}

std::vector<Choice> Configuration::metrics() const {
  std::vector<Choice> choices;
  for (const auto& [index, metric] : manifest_->at("metrics").items()) {
    choices.push_back(
        to_choice(registry_.find(metric["plugin"], "metric"), metric, place_ / "metrics" / index));
  }
  return choices;
}

Choice Configuration::inner_projector(std::string_view json) const {
  Json choice = json_or_string(std::string(json), "an inner projector");
  const Place place = place_ / "projector" / "(inner)";
  const PluginInfo& plugin = registry_.resolve(choice, "projector", place);
  return to_choice(plugin, choice, place);
}

Limits Configuration::limits() const {
  const Json& stop = manifest_->at("stop");
  const Json& trace = manifest_->at("trace");
  const Json& interval = manifest_->at("checkpoint").at("seconds");
  return {.iterations = finite_limit<std::int64_t>(stop, "iterations"),
          .passes = finite_limit<double>(stop, "passes"),
          .samples = finite_limit<std::int64_t>(stop, "samples"),
          .seconds = finite_limit<double>(stop, "seconds"),
          .is_endless = stop.value("iterations", Json()).is_string() ||
                        stop.value("passes", Json()).is_string() ||
                        stop.value("samples", Json()).is_string(),
          .tolerance = finite_limit<double>(stop, "tolerance"),
          .problem_tolerance = defaults_of(*lineup_.at("problem")).value("tolerance", 0.0),
          .trace_rows = trace.value("rows", std::int64_t{0}),
          .trace_every = trace.value("every", std::int64_t{0}),
          .checkpoint_seconds = interval.is_number() ? interval.get<double>() : HUGE_VAL,
          .seed = manifest_->at("seed")};
}

Start Configuration::start(const std::vector<std::string>& variables,
                           const std::vector<std::string>& constraints,
                           const std::vector<double>& problem_start) {
  Json& manifest = *manifest_;
  std::string earlier_result;
  if (manifest.contains("start") && manifest["start"].is_string()) {
    earlier_result = path_of_text(manifest["start"].get<std::string>());
    manifest.erase("start");
  }
  manifest.emplace("start", problem_start.empty() ? Json(0) : Json(problem_start));
  Start start;
  start.x =
      numbers_at(manifest, place_, "start", variables.size(), "variables, or a single number");
  if (!earlier_result.empty()) {
    start.multipliers.resize(constraints.size());
    within(place_ / "start", [&] { warm_up_from(earlier_result, variables, constraints, start); });
    manifest["start"] = start.x;
    manifest.emplace("start_multipliers", start.multipliers);
  }
  start.multipliers =
      numbers_at(manifest, place_, "start_multipliers", constraints.size(), "constraints");
  start.warm = manifest.contains("start_multipliers");
  return start;
}

void Configuration::record_plan(std::int64_t iterations, bool has_tolerance) {
  Json& stop = manifest_->at("stop");
  if (iterations > 0) {
    stop.emplace("iterations", iterations);
  }
  if (has_tolerance) {
    stop.emplace("tolerance", "auto");
  }
}

std::string Configuration::json() const { return manifest_->dump(); }

}  // namespace pmqs::host

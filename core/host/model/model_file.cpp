#include "host/model/model_file.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <set>

#include "host/data/options.hpp"
#include "host/data/path_text.hpp"
#include "host/limits.hpp"
#include "host/manifest/schema.hpp"
#include "host/manifest/schemas.hpp"
#include "host/manifest/setting.hpp"
#include "host/text/suggestion.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host::model {
namespace {

using Words = std::vector<std::string>;

constexpr const char* description_origin = "the problem's describe_model()";

/// A JSON value that names its place when it is not what is asked for.
class Field {
 public:
  Field(const Json& value, Place place, const char* mend)
      : value_(&value), place_(std::move(place)), mend_(mend) {}

  [[nodiscard]] const Json& json() const { return *value_; }
  [[nodiscard]] const Place& place() const { return place_; }
  [[nodiscard]] bool has(const char* key) const { return value_->contains(key); }

  void require(bool holds, const std::string& expected) const {
    if (!holds) {
      place_.refuse(fmt::format("is {}, but must be {}; {}", excerpt(*value_), expected, mend_));
    }
  }
  Field operator[](const char* key) const {
    require(value_->is_object(), "an object");
    if (!has(key)) {
      (place_ / key).refuse(fmt::format("is missing; {}", mend_));
    }
    return {(*value_)[key], place_ / key, mend_};
  }
  [[nodiscard]] std::vector<Field> items() const {
    require(value_->is_array(), "a list");
    std::vector<Field> all;
    for (const Json& item : *value_) {
      all.emplace_back(item, place_ / std::to_string(all.size()), mend_);
    }
    return all;
  }
  [[nodiscard]] double number() const {
    require(value_->is_number(), "a number");
    return value_->get<double>();
  }
  [[nodiscard]] std::size_t below(std::size_t end) const {
    require(value_->is_number_unsigned() && value_->get<std::size_t>() < end,
            fmt::format("a whole number below {}", end));
    return value_->get<std::size_t>();
  }
  [[nodiscard]] bool flag() const {
    require(value_->is_boolean(), "true or false");
    return value_->get<bool>();
  }
  [[nodiscard]] std::string text() const {
    require(value_->is_string(), "a string");
    return value_->get<std::string>();
  }
  [[nodiscard]] std::string one_of(const Words& choices) const {
    require(std::ranges::count(choices, text()) > 0, quoted_list(choices, "or"));
    return text();
  }
  [[nodiscard]] Words words() const {
    require(is_list_of(&Json::is_string), "a list of strings");
    return value_->get<Words>();
  }
  [[nodiscard]] std::vector<double> numbers(std::size_t count) const {
    require(is_list_of(&Json::is_number) && value_->size() == count,
            fmt::format("a list of {} numbers", count));
    return value_->get<std::vector<double>>();
  }
  [[nodiscard]] std::vector<std::size_t> positions(std::size_t end) const {
    std::vector<std::size_t> all;
    for (const Field& item : items()) {
      all.push_back(item.below(end));
    }
    require(std::ranges::adjacent_find(all, std::greater_equal()) == all.end(), "ascending");
    return all;
  }

 private:
  [[nodiscard]] bool is_list_of(bool (Json::*is_kind)() const noexcept) const {
    return value_->is_array() && std::all_of(value_->begin(), value_->end(), std::mem_fn(is_kind));
  }

  const Json* value_;
  Place place_;
  const char* mend_;
};

Words rate_names() {
  std::set<std::string_view> names;
  for (const rates::Definition& each : rates::definitions) {
    names.insert(each.name);
  }
  for (const rates::Comparison& each : rates::comparisons) {
    names.insert(each.name);
  }
  return {names.begin(), names.end()};
}

Requirement requirement_from(const Field& field) {
  Requirement found;
  found.rate = field["rate"].one_of(rate_names());
  found.by = field.has("by") ? field["by"].text() : "";
  found.is_ratio = field.has("ratio_at_least");
  found.level = field[found.is_ratio ? "ratio_at_least" : "at_most"].number();
  found.min_rows = field.has("min_rows") ? field["min_rows"].number() : 0;
  return found;
}

/// Of a model that names none. Its one option is then the model's "hidden".
constexpr const char* default_scorer = "feedforward";

std::shared_ptr<const ScoringPlugin> scorer_from(const Field& field, std::size_t features,
                                                 const Registry& registry) {
  Json choice;
  if (field.has("scorer")) {
    choice = field["scorer"].json();
  } else {
    choice["plugin"] = default_scorer;
    choice["hidden"] = field.has("hidden") ? field["hidden"].below(1 << 20) : 0;
  }
  return std::make_shared<const ScoringPlugin>(registry, std::move(choice),
                                               field.place() / "scorer", features);
}

/// pmqs 0.1 reads only "hidden". A null there makes it refuse a model that it would score wrongly.
void write_scorer(const ScoringPlugin& scorer, Json& json) {
  const Json choice = parse_own_json(scorer.choice());
  json["scorer"] = choice;
  json["hidden"] = scorer.name() == default_scorer ? choice.value("hidden", Json()) : Json();
}

Description description_from(const Field& field, std::size_t weights) {
  Description found;
  if (field.has("limits")) {
    for (const Field& limit : field["limits"].items()) {
      found.requirements.push_back(requirement_from(limit));
    }
  }
  if (field.has("show")) {
    found.shown = parse_selector(field["show"].json().dump());
  }
  found.fewest_misses = field.has("fewest_misses") && field["fewest_misses"].flag();
  if (field.has("unconstrained")) {
    found.unconstrained = field["unconstrained"].numbers(weights);
  }
  return found;
}

void write_description(const Description& description, Json& json) {
  json["limits"] = Json::array();
  for (const Requirement& each : description.requirements) {
    Json& limit = json["limits"].emplace_back();
    limit["rate"] = each.rate;
    limit[each.is_ratio ? "ratio_at_least" : "at_most"] = each.level;
    if (!each.by.empty()) {
      limit["by"] = each.by;
    }
    if (each.min_rows > 0) {
      limit["min_rows"] = each.min_rows;
    }
  }
  if (const std::optional<Selector>& shown = description.shown) {
    json["show"]["column"] = shown->column;
    json["show"][shown->at_least ? "at_least" : "in"] =
        shown->at_least ? Json(*shown->at_least) : Json(shown->in);
  }
}

/// `data` has some keys of a manifest's "data".
Source form_from(Json data, const Place& place) {
  static const Json schema = parse_own_json(schemas::data);
  data["file"] = "";
  conform(data, schema, place);
  Source source = parse_data_options(data).source;
  source.file.clear();
  source.text_columns.clear();
  source.verbatim_columns.clear();
  return source;
}

Json json_of(const Source& form) {
  Json json = Json::object();
  if (form.skip_lines) {
    json["skip_lines"] = *form.skip_lines;
  }
  if (form.header) {
    json["header"] = *form.header;
  }
  if (form.delimiter) {
    json["delimiter"] = std::string(1, *form.delimiter);
  }
  if (form.decimal != Decimal::unknown) {
    json["decimal"] = form.decimal == Decimal::comma ? "," : ".";
  }
  if (!form.encoding.empty()) {
    json["encoding"] = form.encoding;
  }
  if (!form.skips_footer) {
    json["footer"] = false;
  }
  return json;
}

Input input_from(const Field& field) {
  Input input;
  input.name = field["name"].text();
  const std::string type = field["type"].one_of({"number", "text", "verbatim"});
  input.is_text = type != "number";
  input.is_verbatim = type == "verbatim";
  input.is_feature = field["feature"].flag();
  if (input.is_feature && input.is_text) {
    input.levels = field["levels"].words();
    field["levels"].require(!input.levels.empty(), "a list of one level or more");
  }
  if (field.has("fill")) {
    input.fill = field["fill"].number();
  }
  return input;
}

Json json_of(const Input& input) {
  Json json;
  json["name"] = input.name;
  json["type"] = input.is_verbatim ? "verbatim" : input.is_text ? "text" : "number";
  json["feature"] = input.is_feature;
  if (!input.levels.empty()) {
    json["levels"] = input.levels;
  }
  if (input.fill) {
    json["fill"] = *input.fill;
  }
  return json;
}

FittedStep step_from(const Field& field, std::size_t features) {
  FittedStep step;
  if (field["step"].one_of({"standardize", "unit_rows"}) == "standardize") {
    step.step = ScaleStep::standardize;
    step.shift = field["shift"].numbers(features);
    step.factor = field["factor"].numbers(features);
    step.recentred = field["recentred"].positions(features);
    step.recentred_by = field["recentred_by"].numbers(step.recentred.size());
  }
  return step;
}

Json json_of(const FittedStep& step) {
  Json json;
  json["step"] = step.step == ScaleStep::standardize ? "standardize" : "unit_rows";
  if (step.step == ScaleStep::standardize) {
    json["shift"] = step.shift;
    json["factor"] = step.factor;
    json["recentred"] = step.recentred;
    json["recentred_by"] = step.recentred_by;
  }
  return json;
}

Label label_from(const Field& field) {
  Label label;
  label.column = field["column"].text();
  if (field.has("at_least")) {
    label.at_least = field["at_least"].number();
  } else {
    label.positive = field["positive"].words();
    label.negative = field["negative"].words();
  }
  return label;
}

Json json_of(const Label& label) {
  Json json;
  json["column"] = label.column;
  if (label.at_least) {
    json["at_least"] = *label.at_least;
  } else {
    json["positive"] = label.positive;
    json["negative"] = label.negative;
  }
  return json;
}

Preprocessing preprocessing_from(const Field& model) {
  Preprocessing found;
  model["form"].require(model["form"].json().is_object(), "an object");
  found.form = form_from(model["form"].json(), model["form"].place());
  std::set<std::string> names;
  for (const Field& column : model["columns"].items()) {
    found.inputs.push_back(input_from(column));
    column["name"].require(names.insert(found.inputs.back().name).second, "a name of its own");
  }
  if (model.has("numbered")) {
    const Field field = model["numbered"];
    NumberedInputs& numbered = found.numbered.emplace();
    numbered.first = field["first"].below(2);
    numbered.count = field["count"].below(most_features + 2);
    numbered.dropped = field["dropped"].positions(numbered.count);
  }
  for (const Field& step : model["scale"].items()) {
    found.steps.push_back(step_from(step, found.feature_count()));
  }
  model["scale"].require(found.steps.size() <= 8, "at most eight steps");
  found.intercept = model["intercept"].flag();
  found.label = label_from(model["label"]);
  return found;
}

void write_preprocessing(const Preprocessing& preprocessing, Json& json) {
  json["form"] = json_of(preprocessing.form);
  json["columns"] = Json::array();
  for (const Input& input : preprocessing.inputs) {
    json["columns"].push_back(json_of(input));
  }
  if (const std::optional<NumberedInputs>& numbered = preprocessing.numbered) {
    json["numbered"]["first"] = numbered->first;
    json["numbered"]["count"] = numbered->count;
    json["numbered"]["dropped"] = numbered->dropped;
  }
  json["scale"] = Json::array();
  for (const FittedStep& step : preprocessing.steps) {
    json["scale"].push_back(json_of(step));
  }
  json["intercept"] = preprocessing.intercept;
  json["label"] = json_of(preprocessing.label);
}

}  // namespace

std::shared_ptr<const ScoringPlugin> described_scorer(const std::string& json, std::size_t features,
                                                      const Registry& registry) {
  const Json parsed = parse_json_object(json, description_origin);
  return scorer_from({parsed, {description_origin}, "mend the plugin"}, features, registry);
}

Description parse_description(const std::string& json, std::size_t weights) {
  const Json parsed = parse_json_object(json, description_origin);
  return description_from({parsed, {description_origin}, "mend the plugin"}, weights);
}

std::string model_json(const Predictor& predictor) {
  Json json;
  json["format"] = 1;
  json["version"] = PMQS_VERSION;
  json["status"] = predictor.status;
  write_preprocessing(predictor.preprocessing, json);
  write_scorer(*predictor.scorer, json);
  write_description(predictor.description, json);
  json["weights"] = predictor.weights;
  json["threshold"] = predictor.threshold;
  return json.dump(1, ' ', false, Json::error_handler_t::replace) + "\n";
}

namespace {

Predictor predictor_from(const Json& json, const std::filesystem::path& file,
                         PluginPath plugin_path) {
  const Field model(json, {file}, "give the model.json of a run, as it was written");
  model["format"].require(model["format"].number() == 1, "1");
  Predictor predictor;
  predictor.preprocessing = preprocessing_from(model);
  const std::size_t features =
      predictor.preprocessing.feature_count() + (predictor.preprocessing.intercept ? 1 : 0);
  predictor.scorer = scorer_from(model, features, Registry(plugin_path));
  predictor.description = description_from(model, predictor.scorer->weight_count());
  predictor.weights = model["weights"].numbers(predictor.scorer->weight_count());
  predictor.threshold = model["threshold"].number();
  predictor.status = model["status"].text();
  return predictor;
}

}  // namespace

Predictor read_model(const std::filesystem::path& file, PluginPath plugin_path) {
  return predictor_from(read_json_object(file), file, plugin_path);
}

Predictor parse_model(const std::string& text, const std::string& origin, PluginPath plugin_path) {
  return predictor_from(parse_json_object(text, origin), origin, plugin_path);
}

PredictOptions predict_options(const std::string& file, std::span<const std::string> settings) {
  const Words keys{"data.header", "data.delimiter",   "data.decimal",    "data.encoding",
                   "data.footer", "data.labels_file", "data.skip_lines", "plugin_path"};
  PredictOptions options;
  Json data = Json::object();
  for (const std::string& setting : settings) {
    const auto [key, value] = split_setting(setting);
    if (std::ranges::count(keys, key) == 0) {
      throw InputError(fmt::format(R"(predict cannot set "{}"; {})", key, suggestion(key, keys)));
    }
    if (key == "plugin_path") {
      const Field folders(value, {"--set", key}, "give a folder, or a list of them");
      for (const std::string& folder :
           value.is_string() ? Words{folders.text()} : folders.words()) {
        options.plugin_path.emplace_back(path_of_text(folder));
      }
    } else {
      data[key.substr(key.find('.') + 1)] = value;
    }
  }
  options.source = form_from(data, {"--set", "data"});
  options.source.file = file;
  return options;
}

}  // namespace pmqs::host::model

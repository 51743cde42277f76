#include <set>

#include "host/data/options.hpp"
#include "host/limits.hpp"
#include "host/manifest/schemas.hpp"
#include "host/model/json_parts.hpp"

namespace pmqs::host::model {
namespace {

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
  if (!form.missing_values.empty()) {
    json["missing_values"] = form.missing_values;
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
  if (field.has("dates")) {
    field["type"].require(input.is_text, R"("text", since the column has dates)");
    input.date_order = field["dates"].one_of({"day_first", "month_first"}) == "day_first"
                           ? DateOrder::day_first
                           : DateOrder::month_first;
  }
  input.padded_digits = field.has("digits") ? field["digits"].below(most_code_digits + 1) : 0;
  input.marks_gaps = field.has("gaps") && field["gaps"].flag() && !input.has_levels();
  if (input.is_feature && input.has_levels()) {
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
  if (input.date_order) {
    json["dates"] = input.date_order == DateOrder::day_first ? "day_first" : "month_first";
  }
  if (input.padded_digits > 0) {
    json["digits"] = input.padded_digits;
  }
  if (input.marks_gaps) {
    json["gaps"] = true;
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
  if (field.has("classes")) {
    label.classes = field["classes"].words();
    field["classes"].require(label.classes.size() >= 2, "a list of two classes or more");
  } else if (field.has("at_least")) {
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
  if (!label.classes.empty()) {
    json["classes"] = label.classes;
  } else if (label.at_least) {
    json["at_least"] = *label.at_least;
  } else {
    json["positive"] = label.positive;
    json["negative"] = label.negative;
  }
  return json;
}

}  // namespace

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
  found.weight = model.has("weight") ? model["weight"].text() : "";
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
  if (!preprocessing.weight.empty()) {
    json["weight"] = preprocessing.weight;
  }
}

}  // namespace pmqs::host::model

#include <set>
#include <tuple>

#include "host/data/options.hpp"
#include "host/model/json_parts.hpp"

namespace pmqs::host::model {
namespace {

Words rate_names() {
  std::set<std::string_view> names{rates::recall};
  for (const rates::Definition& each : rates::definitions) {
    names.insert(each.name);
  }
  for (const rates::Comparison& each : rates::comparisons) {
    names.insert(each.name);
  }
  return {names.begin(), names.end()};
}

Requirement requirement_from(const Field& field, const Words& classes) {
  std::ignore = field["rate"].one_of(rate_names());
  Requirement found{rates::read_terms(field), {}, {}, {}, {}};
  if (field.has("by") && (!field["by"].json().is_string() || !field["by"].text().empty())) {
    within(field["by"].place(), [&] { found.by = parse_factors(field["by"].json().dump()); });
    found.within = field.has("within") ? field["within"].text() : "";
  }
  found.classes = rates::default_classes(found.rate, classes.size());
  if (field.has("class")) {
    const Json& name = field["class"].json();
    within(field["class"].place(), [&] {
      found.classes = {
          class_position(classes, name.is_string() ? name.get<std::string>() : name.dump())};
    });
  }
  Json kept = field.json();
  kept.erase("margin");
  found.json = kept.dump();
  return found;
}

}  // namespace

std::vector<Requirement> requirements_from(const Field& limits, const Label& label) {
  std::vector<Requirement> found;
  for (const Field& limit : limits.items()) {
    found.push_back(requirement_from(limit, label.class_names()));
  }
  return found;
}

Description description_from(const Field& model, std::size_t weights, const Label& label) {
  Description found;
  if (model.has("limits")) {
    found.requirements = requirements_from(model["limits"], label);
  }
  if (model.has("show")) {
    found.shown = parse_selector(model["show"].json().dump());
  }
  found.fewest_misses = model.has("fewest_misses") && model["fewest_misses"].flag();
  if (model.has("unconstrained")) {
    found.unconstrained = model["unconstrained"].numbers(weights);
  }
  if (model.has("calibrated")) {
    found.calibrated =
        model["calibrated"].numbers(model["calibrated"].json().empty() ? 0 : weights);
  }
  if (model.has("expected")) {
    for (const Field& each : model["expected"].items()) {
      found.expected[each["name"].text()] = each["value"].number();
    }
  }
  if (model.has("features_of_groups")) {
    found.features_of_groups = model["features_of_groups"].words();
  }
  return found;
}

void write_description(const Description& description, Json& json) {
  json["limits"] = Json::array();
  for (const Requirement& each : description.requirements) {
    json["limits"].push_back(parse_own_json(each.json));
  }
  if (description.calibrated) {
    json["calibrated"] = *description.calibrated;
  }
  if (const std::optional<Selector>& shown = description.shown) {
    json["show"]["column"] = shown->column;
    json["show"][shown->at_least ? "at_least" : "in"] =
        shown->at_least ? Json(*shown->at_least) : Json(shown->in);
  }
}

}  // namespace pmqs::host::model

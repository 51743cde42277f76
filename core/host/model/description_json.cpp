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

Description description_from(const Field& model, std::size_t weights, const Label& label) {
  Description found;
  if (model.has("limits")) {
    for (const Field& limit : model["limits"].items()) {
      found.requirements.push_back(requirement_from(limit, label.class_names()));
    }
  }
  if (model.has("show")) {
    found.shown = parse_selector(model["show"].json().dump());
  }
  found.fewest_misses = model.has("fewest_misses") && model["fewest_misses"].flag();
  if (model.has("unconstrained")) {
    found.unconstrained = model["unconstrained"].numbers(weights);
  }
  return found;
}

void write_description(const Description& description, Json& json) {
  json["limits"] = Json::array();
  for (const Requirement& each : description.requirements) {
    json["limits"].push_back(parse_own_json(each.json));
  }
  if (const std::optional<Selector>& shown = description.shown) {
    json["show"]["column"] = shown->column;
    json["show"][shown->at_least ? "at_least" : "in"] =
        shown->at_least ? Json(*shown->at_least) : Json(shown->in);
  }
}

}  // namespace pmqs::host::model

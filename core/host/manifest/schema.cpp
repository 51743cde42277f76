#include "host/manifest/schema.hpp"

#include <fmt/core.h>

#include <cmath>
#include <map>
#include <nlohmann/json.hpp>
#include <vector>

#include "host/data/path_text.hpp"
#include "host/manifest/validator.hpp"
#include "host/text/suggestion.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

std::string joined(const std::vector<std::string>& parts, const char* separator) {
  std::string text;
  for (const std::string& part : parts) {
    text += (text.empty() ? "" : separator) + part;
  }
  return text;
}

Json types_of(const Json& schema) {
  const Json type = schema.value("type", Json::array());
  return type.is_array() ? type : Json::array({type});
}

std::string range_of(const Json& schema) {
  std::vector<std::string> limits;
  for (const auto& [keyword, words] : {std::pair{"minimum", " at least "},
                                       {"exclusiveMinimum", " above "},
                                       {"maximum", " at most "},
                                       {"exclusiveMaximum", " below "}}) {
    if (schema.contains(keyword)) {
      limits.push_back(words + schema[keyword].dump());
    }
  }
  return joined(limits, " and");
}

std::string help_of(const Json& schema) {
  return schema.contains("description") ? " (" + schema.value("description", "") + ")" : "";
}

/// Those of the properties, then those under each "allOf" entry whose "if" holds.
void fill_defaults(Json& object, const Json& schema) {
  const Json properties = schema.value("properties", Json::object());
  for (const auto& [key, property] : properties.items()) {
    if (property.contains("default")) {
      object.emplace(key, property["default"]);
    }
  }
  for (const Json& rule : schema.value("allOf", Json::array())) {
    if (rule.contains("if") && rule.contains("then") && !mismatch(object, rule["if"])) {
      fill_defaults(object, rule["then"]);
    }
  }
}

/// 1e5 is a whole number to a user, and to JSON Schema since draft 6.
void make_whole(Json& value, const Json& schema) {
  const Json types = types_of(schema);
  if (value.is_number_float() && std::find(types.begin(), types.end(), "integer") != types.end()) {
    const double number = value;
    if (number == std::floor(number) && std::abs(number) < 0x1p63) {
      value = static_cast<std::int64_t>(number);
    }
  }
}

[[noreturn]] void refuse_value(const Json& value, const Json& schema, const Place& place,
                               const std::string& reason) {
  if (value.is_string() && schema.contains("enum")) {
    std::vector<std::string> choices;
    for (const Json& choice : schema["enum"]) {
      choices.push_back(choice.is_string() ? choice.get<std::string>() : choice.dump());
    }
    place.refuse(fmt::format("cannot be {}; {}", excerpt(value),
                             suggestion(value.get<std::string>(), choices)));
  }
  const Json types = types_of(schema);
  if (value.is_structured() &&
      std::find(types.begin(), types.end(), value.type_name()) != types.end()) {
    place.refuse(fmt::format("is {}. {}{}", excerpt(value), reason, help_of(schema)));
  }
  place.refuse(
      fmt::format("is {}, but must be {}{}", excerpt(value), allowed_by(schema), help_of(schema)));
}

/// Calls `visit` on each member or item that has a schema of its own.
void for_each_child(Json& value, const Json& schema, const Place& place,
                    void (*visit)(Json&, const Json&, const Place&)) {
  const auto properties = schema.find("properties");
  const auto items = schema.find("items");
  if (value.is_object() && properties != schema.end()) {
    for (const auto& [key, member] : value.items()) {
      if (properties->contains(key) && properties->at(key).is_object()) {
        visit(member, properties->at(key), place / key);
      }
    }
  }
  for (std::size_t k = 0;
       value.is_array() && items != schema.end() && items->is_object() && k < value.size(); ++k) {
    visit(value[k], *items, place / std::to_string(k));
  }
}

void complete(Json& value, const Json& schema, const Place& place) {
  if (value.is_object()) {
    fill_defaults(value, schema);
  }
  for_each_child(value, schema, place, complete);
  make_whole(value, schema);
  if (value.is_string() && schema.value("format", "") == "path") {
    const auto path = std::filesystem::absolute(place.file).parent_path() /
                      path_of_text(value.get<std::string>());
    std::error_code unreachable;
    const auto resolved = std::filesystem::weakly_canonical(path, unreachable);
    value = text_of_path((unreachable ? path : resolved).string());
  }
}

void check_keys(const Json& object, const Json& schema, const Place& place) {
  const Json properties = schema.value("properties", Json::object());
  std::vector<std::string> known;
  for (const auto& property : properties.items()) {
    known.push_back(property.key());
  }
  for (const auto& [key, member] : object.items()) {
    if (!properties.contains(key) && schema.value("additionalProperties", Json()) == false) {
      (place / key)
          .refuse("is not a known key; " + (known.empty() ? "remove it" : suggestion(key, known)));
    }
  }
  for (const std::string key : schema.value("required", Json::array())) {
    if (!object.contains(key)) {
      const Json property = properties.value(key, Json::object());
      (place / key)
          .refuse(fmt::format("is missing; give {}{}", allowed_by(property), help_of(property)));
    }
  }
}

/// The validator decides. The walk only finds the innermost place of a fault, and words for it.
void check(Json& value, const Json& schema, const Place& place) {
  if (const auto reason = mismatch(value, schema)) {
    if (value.is_object()) {
      check_keys(value, schema, place);
    }
    for_each_child(value, schema, place, check);
    refuse_value(value, schema, place, *reason);
  }
}

}  // namespace

void Place::refuse(const std::string& complaint) const {
  throw InputError(key.empty() ? fmt::format("{} {}", file.string(), complaint)
                               : fmt::format(R"({}: "{}" {})", file.string(), key, complaint));
}

void conform(Json& value, const Json& schema, const Place& place) {
  complete(value, schema, place);
  check(value, schema, place);
}

std::string allowed_by(const Json& schema) {
  static const std::map<std::string, std::string> nouns{
      {"number", "a number"}, {"integer", "a whole number"},
      {"string", "a string"}, {"boolean", "true or false"},
      {"array", "a list"},    {"object", "an object"},
      {"null", "null"}};
  std::vector<std::string> choices;
  for (const Json& choice : schema.value("enum", Json::array())) {
    choices.push_back(choice.dump());
  }
  for (const Json& branch : schema.value("anyOf", schema.value("oneOf", Json::array()))) {
    choices.push_back(allowed_by(branch));
  }
  for (const std::string type : choices.empty() ? types_of(schema) : Json::array()) {
    const bool numeric = type == "number" || type == "integer";
    choices.push_back((nouns.contains(type) ? nouns.at(type) : type) +
                      (numeric ? range_of(schema) : ""));
  }
  return choices.empty() ? "a value" : joined(choices, " or ");
}

}  // namespace pmqs::host

#include "host/manifest/schema.hpp"

#include <fmt/core.h>

#include <cmath>
#include <map>
#include <nlohmann/json.hpp>
#include <vector>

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

void conform_members(Json& object, const Json& schema, const Place& place) {
  const Json properties = schema.value("properties", Json::object());
  std::vector<std::string> known;
  for (const auto& [key, property] : properties.items()) {
    known.push_back(key);
  }
  fill_defaults(object, schema);
  for (const auto& [key, member] : object.items()) {
    if (properties.contains(key)) {
      conform(member, properties[key], place / key);
    } else if (schema.value("additionalProperties", Json()) == false) {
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

}  // namespace

void Place::refuse(const std::string& complaint) const {
  throw InputError(key.empty() ? fmt::format("{} {}", file.string(), complaint)
                               : fmt::format(R"({}: "{}" {})", file.string(), key, complaint));
}

void conform(Json& value, const Json& schema, const Place& place) {
  if (!schema.is_object()) {
    return;
  }
  if (value.is_object()) {
    conform_members(value, schema, place);
  }
  // Lists of plain numbers may be long, and need no walk.
  for (std::size_t k = 0; value.is_array() && schema.contains("items") && k < value.size(); ++k) {
    if (!value[k].is_number() || schema["items"].value("type", Json()) == "integer") {
      conform(value[k], schema["items"], place / std::to_string(k));
    }
  }
  make_whole(value, schema);
  if (const auto reason = mismatch(value, schema)) {
    refuse_value(value, schema, place, *reason);
  }
  if (value.is_string() && schema.value("format", "") == "path") {
    const auto path =
        std::filesystem::absolute(place.file).parent_path() / value.get<std::string>();
    std::error_code unreachable;
    const auto resolved = std::filesystem::weakly_canonical(path, unreachable);
    value = (unreachable ? path : resolved).string();
  }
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

#include "host/manifest/subschema.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <nlohmann/json.hpp>
#include <set>
#include <stdexcept>

#include "host/limits.hpp"
#include "host/manifest/pattern.hpp"

namespace pmqs::host {
namespace {

const Json* member_or_null(const Json& object, const std::string& key) {
  const auto found = object.find(key);
  return found == object.end() ? nullptr : &*found;
}

std::string percent_decoded(std::string_view text) {
  std::string decoded;
  for (std::size_t k = 0; k < text.size(); ++k) {
    unsigned char byte = text[k];
    if (byte == '%' && k + 2 < text.size()) {
      std::from_chars(&text[k + 1], &text[k + 2] + 1, byte, 16);
      k += 2;
    }
    decoded += static_cast<char>(byte);
  }
  return decoded;
}

const Json& referred_to(const Json& reference, const Json& whole) {
  const std::string text = reference.is_string() ? reference.get<std::string>() : "?";
  const std::size_t hash = std::min(text.find('#'), text.size());
  const auto is_own_name = [&](const char* key) {
    const Json* id = member_or_null(whole, key);
    return id != nullptr && (*id == text.substr(0, hash) || *id == text.substr(0, hash + 1));
  };
  if (hash == 0 || is_own_name("$id") || is_own_name("id")) {
    std::string pointer = percent_decoded(text.substr(std::min(hash + 1, text.size())));
    pointer.erase(pointer.find_last_not_of('/') + 1);
    try {
      return whole.at(Json::json_pointer(pointer));
    } catch (const Json::exception&) {  // NOLINT(bugprone-empty-catch): it is reported below
    }
  }
  throw std::runtime_error(
      fmt::format(R"("$ref" is {}, but must point into this schema, as "#/definitions/NAME" does)",
                  excerpt(reference)));
}

/// Visits each part that the root leads to, once.
class SchemaCheck {
 public:
  explicit SchemaCheck(const Json& whole) : pending_{Subschema(whole)} {
    while (!pending_.empty()) {
      const Subschema next = pending_.back();
      pending_.pop_back();
      visit(next);
    }
  }

 private:
  static void require(bool holds, const Subschema& schema, const char* keyword, const char* form) {
    if (!holds) {
      throw std::runtime_error(fmt::format(R"("{}" is {}, but must be {})", keyword,
                                           excerpt(*schema.find(keyword)), form));
    }
  }

  static bool are_strings(const Json& value) {
    return !value.is_null() && std::all_of(value.begin(), value.end(),
                                           [](const Json& item) { return item.is_string(); });
  }

  static void check_keywords(const Subschema& schema) {
    const auto each = [&](std::initializer_list<const char*> keywords, const char* form,
                          bool (*test)(const Json&)) {
      for (const char* keyword : keywords) {
        const Json* value = schema.find(keyword);
        require(value == nullptr || test(*value), schema, keyword, form);
      }
    };
    each({"minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum"}, "a number",
         [](const Json& value) { return !std::isnan(number_in(value)); });
    each({"minLength", "maxLength", "minItems", "maxItems", "minProperties", "maxProperties"},
         "a number at least 0", [](const Json& value) { return number_in(value) >= 0; });
    each({"multipleOf"}, "a number above 0",
         [](const Json& value) { return number_in(value) > 0; });
    each({"enum", "allOf", "anyOf", "oneOf"}, "a list",
         [](const Json& value) { return value.is_array(); });
    each({"properties", "patternProperties", "dependencies"}, "an object",
         [](const Json& value) { return value.is_object() || value == Json::array(); });
    each({"pattern"}, "a string", [](const Json& value) { return value.is_string(); });
    each({"required"}, "a list of names",
         [](const Json& value) { return value.is_structured() && are_strings(value); });
    each({"type"},
         R"(one or more of "number", "integer", "string", "boolean", "array", "object" and "null")",
         [](const Json& value) {
           const std::set<Json> types{"number", "integer", "string", "boolean",
                                      "array",  "object",  "null",   "any"};
           return std::all_of(value.begin(), value.end(),
                              [&](const Json& type) { return types.contains(type); });
         });
    each({"dependencies"}, "a list of names or a schema for each key", [](const Json& value) {
      return std::all_of(value.begin(), value.end(), [](const Json& rule) {
        return rule.is_object() || rule.is_boolean() || are_strings(rule);
      });
    });
    each({"not", "if", "then", "else", "contains", "propertyNames", "additionalProperties"},
         "a schema", [](const Json& value) { return !value.is_array(); });
  }

  static void check_pattern(const std::string& pattern) {
    try {
      matches_pattern("", pattern);
    } catch (const std::runtime_error& fault) {
      throw std::runtime_error(
          fmt::format("the pattern {} is wrong: {}", excerpt(Json(pattern)), fault.what()));
    }
  }

  /// Depth first among the parts that apply to one value, since a circle of those never ends.
  void visit(const Subschema& schema) {
    const Json* target = &schema.target();
    if (open_.contains(target)) {
      throw std::runtime_error(R"(a "$ref" leads back to itself with no property or item between)");
    }
    if (!seen_.insert(target).second) {
      return;
    }
    if (!target->is_object() && !target->is_boolean()) {
      throw std::runtime_error(
          fmt::format("{} stands where a schema must: an object, true or false", excerpt(*target)));
    }
    check_keywords(schema);
    if (schema.find("pattern") != nullptr) {
      check_pattern(schema.text("pattern"));
    }
    open_.insert(target);
    for (const auto& parts : {schema.branches(), schema.parts("not"), schema.parts("if")}) {
      for (const Subschema& part : parts) {
        visit(part);
      }
    }
    open_.erase(target);
    for (const char* keyword :
         {"items", "additionalItems", "contains", "additionalProperties", "propertyNames"}) {
      std::ranges::copy(schema.parts(keyword), std::back_inserter(pending_));
    }
    for (const auto& [name, property] : schema.named_parts("properties")) {
      pending_.push_back(property);
    }
    for (const auto& [pattern, property] : schema.named_parts("patternProperties")) {
      check_pattern(pattern);
      pending_.push_back(property);
    }
  }

  std::vector<Subschema> pending_;
  std::set<const Json*> seen_;
  std::set<const Json*> open_;
};

/// Lets `root` name what `part` and its branches admit.
void admit_keys(Json& root, const Subschema& part) {
  for (const char* keyword : {"properties", "patternProperties"}) {
    for (const auto& [name, property] : part.named_parts(keyword)) {
      root[keyword] = root[keyword].empty() ? Json::object() : std::move(root[keyword]);
      root[keyword].emplace(name, true);
    }
  }
  if (const Json* others = part.find("additionalProperties");
      others != nullptr && *others != false) {
    root.emplace("additionalProperties", true);
  }
  for (const Subschema& branch : part.branches()) {
    admit_keys(root, branch);
  }
}

}  // namespace

Subschema::Subschema(const Json& node, const Json& whole)
    : whole_(&whole), node_(&node), target_(&node) {
  for (int steps = 0; const Json* reference = member_or_null(*target_, "$ref"); ++steps) {
    if (steps == deepest_nesting) {
      throw std::runtime_error(
          fmt::format(R"(the "$ref" {} leads back to itself)", excerpt(*reference)));
    }
    target_ = &referred_to(*reference, whole);
  }
}

const Json* Subschema::find(const std::string& keyword) const {
  if (node_ != target_ &&
      (keyword == "default" || keyword == "description" || keyword == "format")) {
    const Json* beside = member_or_null(*node_, keyword);
    return beside != nullptr ? beside : part(referred_to(node_->at("$ref"), *whole_)).find(keyword);
  }
  return member_or_null(*target_, keyword);
}

std::string Subschema::text(const std::string& keyword) const {
  const Json* value = find(keyword);
  return value != nullptr && value->is_string() ? value->get<std::string>() : "";
}

std::vector<Subschema> Subschema::parts(const std::string& keyword) const {
  std::vector<Subschema> found;
  if (const Json* value = find(keyword); value != nullptr && value->is_array()) {
    for (const Json& item : *value) {
      found.push_back(part(item));
    }
  } else if (value != nullptr) {
    found.push_back(part(*value));
  }
  return found;
}

std::map<std::string, Subschema> Subschema::named_parts(const std::string& keyword) const {
  std::map<std::string, Subschema> found;
  if (const Json* value = find(keyword)) {
    for (const auto& [name, item] : value->items()) {
      found.emplace(name, part(item));
    }
  }
  return found;
}

std::vector<std::string> Subschema::names(const std::string& keyword) const {
  const Json* value = find(keyword);
  return value == nullptr ? std::vector<std::string>()
                          : std::vector<std::string>(value->begin(), value->end());
}

std::vector<Subschema> Subschema::branches() const {
  std::vector<Subschema> found;
  for (const char* keyword : {"allOf", "anyOf", "oneOf", "then", "else"}) {
    std::ranges::copy(parts(keyword), std::back_inserter(found));
  }
  for (const auto& [key, rule] : named_parts("dependencies")) {
    if (rule.target().is_object()) {
      found.push_back(rule);
    }
  }
  return found;
}

std::map<std::string, Subschema> Subschema::declared_properties() const {
  std::map<std::string, Subschema> found = named_parts("properties");
  for (const Subschema& branch : branches()) {
    found.merge(branch.declared_properties());
  }
  return found;
}

bool Subschema::requires_key(const std::string& key) const {
  return std::ranges::count(names("required"), key) > 0 ||
         std::ranges::any_of(parts("allOf"),
                             [&](const Subschema& each) { return each.requires_key(key); });
}

long double number_in(const Json& keyword) {
  const Json number =
      keyword.is_string() ? Json::parse(keyword.get<std::string>(), nullptr, false) : keyword;
  return number.is_number() ? number.get<long double>() : NAN;
}

void check_schema(const Json& schema) { const SchemaCheck check(schema); }

Json closed_schema(Json schema) {
  if (schema.contains("$ref")) {  // which would hide its siblings
    schema["allOf"] = Json::array({{{"$ref", schema["$ref"]}}});
    schema.erase("$ref");
  }
  if (schema.contains("additionalProperties")) {
    return schema;
  }
  Json closed = schema;
  admit_keys(closed, Subschema(schema));
  closed.emplace("additionalProperties", false);
  return closed;
}

}  // namespace pmqs::host

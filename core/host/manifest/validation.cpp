#include "host/manifest/validation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <nlohmann/json.hpp>

#include "host/manifest/pattern.hpp"
#include "host/text/suggestion.hpp"

namespace pmqs::host {
namespace {

using Finding = std::optional<Violation>;

std::string joined(const std::vector<std::string>& parts, const char* separator) {
  std::string text;
  for (const std::string& part : parts) {
    text += (text.empty() ? "" : separator) + part;
  }
  return text;
}

std::string range_of(const Subschema& schema) {
  std::vector<std::string> limits;
  for (const auto& [keyword, words] : {std::pair{"minimum", " at least "},
                                       {"exclusiveMinimum", " above "},
                                       {"maximum", " at most "},
                                       {"exclusiveMaximum", " below "},
                                       {"multipleOf", " divisible by "}}) {
    if (const Json* limit = schema.find(keyword)) {
      limits.push_back(words + limit->dump());
    }
  }
  return joined(limits, " and");
}

std::string help_of(const Subschema& schema) {
  const std::string description = schema.text("description");
  return description.empty() ? "" : " (" + description + ")";
}

Violation must(const Json& value, const Subschema& schema, const std::string& rule) {
  return {"", fmt::format("is {}, but must {}{}", excerpt(value), rule, help_of(schema))};
}

Finding below(const std::string& key, Finding found) {
  if (found) {
    found->key = found->key.empty() ? key : key + "." + found->key;
  }
  return found;
}

/// NaN, which fails every comparison, if the schema lacks the keyword.
long double limit_of(const Subschema& schema, const char* keyword) {
  const Json* limit = schema.find(keyword);
  return limit == nullptr ? NAN : number_in(*limit);
}

/// Json's own == takes 2⁶⁴ − 1 for −1.
bool are_equal(const Json& left, const Json& right) {
  if (left.is_number() && right.is_number()) {
    return number_in(left) == number_in(right);
  }
  return left == right &&
         (left.is_primitive() || std::equal(left.begin(), left.end(), right.begin(), are_equal));
}

bool has_allowed_type(const Json& value, const Subschema& schema) {
  const std::vector<std::string> types = schema.names("type");
  return types.empty() || std::ranges::any_of(types, [&](const std::string& type) {
           return type == value.type_name() || type == "any" ||
                  (type == "integer" && is_whole(value));
         });
}

/// Up to the rounding of decimal fractions, so that 0.3 is a multiple of 0.1.
bool is_multiple(long double number, long double divisor) {
  const long double rounding = divisor == std::floor(divisor)
                                   ? 0
                                   : std::numeric_limits<double>::epsilon() * std::abs(number);
  return std::abs(std::remainder(number, divisor)) <= rounding;
}

Finding check_choice(const Json& value, const Subschema& schema) {
  if (const Json* only = schema.find("const"); only != nullptr && !are_equal(value, *only)) {
    return must(value, schema, "be " + only->dump());
  }
  const Json* listed = schema.find("enum");
  if (listed == nullptr || std::any_of(listed->begin(), listed->end(), [&](const Json& choice) {
        return are_equal(value, choice);
      })) {
    return {};
  }
  if (!value.is_string()) {
    return must(value, schema, "be " + allowed_by(schema));
  }
  std::vector<std::string> choices;
  for (const Json& choice : *listed) {
    choices.push_back(choice.is_string() ? choice.get<std::string>() : choice.dump());
  }
  return Violation{"", fmt::format("cannot be {}; {}", excerpt(value),
                                   suggestion(value.get<std::string>(), choices))};
}

Finding check_type(const Json& value, const Subschema& schema) {
  if (has_allowed_type(value, schema)) {
    return {};
  }
  const bool overflows = value.is_number() && std::abs(number_in(value)) >= 0x1p63 &&
                         has_allowed_type(0, schema) && schema.find("maximum") == nullptr;
  return must(value, schema, "be " + allowed_by(schema) + (overflows ? ", within ±2^63" : ""));
}

Finding check_number(const Json& value, const Subschema& schema) {
  if (!value.is_number()) {
    return {};
  }
  const long double number = number_in(value);
  const long double divisor = limit_of(schema, "multipleOf");
  if (number < limit_of(schema, "minimum") || number <= limit_of(schema, "exclusiveMinimum") ||
      number > limit_of(schema, "maximum") || number >= limit_of(schema, "exclusiveMaximum") ||
      (divisor > 0 && !is_multiple(number, divisor))) {
    return must(
        value, schema,
        schema.find("type") == nullptr ? "be" + range_of(schema) : "be " + allowed_by(schema));
  }
  return {};
}

/// `measure` ends the two keywords, as "Items" does "minItems" and "maxItems".
Finding check_size(const Json& value, const Subschema& schema, std::size_t size,
                   const std::string& measure, const char* unit) {
  const long double least = limit_of(schema, ("min" + measure).c_str());
  const long double most = limit_of(schema, ("max" + measure).c_str());
  if (size < least || size > most) {
    const auto limit = static_cast<double>(size < least ? least : most);
    return must(value, schema,
                fmt::format("have at {} {} {}{}", size < least ? "least" : "most", limit, unit,
                            limit == 1 ? "" : "s"));
  }
  return {};
}

Finding check_string(const Json& value, const Subschema& schema) {
  if (!value.is_string()) {
    return {};
  }
  if (is_number_in_place_of_path(value, schema)) {
    return must(value, schema, "be finite");
  }
  const auto& text = value.get_ref<const std::string&>();
  if (schema.find("pattern") != nullptr && !matches_pattern(text, schema.text("pattern"))) {
    return must(value, schema, "match the pattern " + schema.text("pattern"));
  }
  const auto begins_character = [](unsigned char byte) { return (byte & 0xC0U) != 0x80; };
  return check_size(value, schema, std::ranges::count_if(text, begins_character), "Length",
                    "character");
}

Finding check_list(const Json& value, const Subschema& schema) {
  if (!value.is_array()) {
    return {};
  }
  const Json* unique = schema.find("uniqueItems");
  const bool must_differ = unique != nullptr && (*unique == true || *unique == "true");
  for (std::size_t k = 0; k < value.size(); ++k) {
    const std::optional<Subschema> rule = schema_of_item(schema, k);
    if (Finding found = rule ? first_violation(value[k], *rule) : Finding()) {
      return below(std::to_string(k), found);
    }
    for (std::size_t earlier = 0; must_differ && earlier < k; ++earlier) {
      if (are_equal(value[earlier], value[k])) {
        return Violation{"", fmt::format("lists {} twice; remove one", excerpt(value[k]))};
      }
    }
  }
  for (const Subschema& wanted : schema.parts("contains")) {
    if (std::all_of(value.begin(), value.end(),
                    [&](const Json& item) { return first_violation(item, wanted).has_value(); })) {
      return must(value, schema, "have an item that is " + allowed_by(wanted));
    }
  }
  return check_size(value, schema, value.size(), "Items", "item");
}

Violation missing_key(const std::string& key, const Subschema& schema, const std::string& reason) {
  const std::map<std::string, Subschema> properties = schema.declared_properties();
  const auto found = properties.find(key);
  return {key, fmt::format("is missing{}; give {}", reason,
                           found == properties.end()
                               ? "a value"
                               : allowed_by(found->second) + help_of(found->second))};
}

Finding check_key(const std::string& key, const Subschema& schema) {
  const std::vector<Subschema> rules = schemas_of_member(schema, key);
  if (!rules.empty() && &rules[0].target() == schema.find("additionalProperties") &&
      rules[0].target() == false) {
    std::vector<std::string> known;
    for (const auto& [name, property] : schema.named_parts("properties")) {
      known.push_back(name);
    }
    return Violation{
        key, "is not a known key; " + (known.empty() ? "remove it" : suggestion(key, known))};
  }
  for (const Subschema& rule : schema.parts("propertyNames")) {
    if (const Finding found = first_violation(key, rule)) {
      return Violation{key, "is not an allowed key: its name " + found->complaint};
    }
  }
  return {};
}

Finding check_keys(const Json& value, const Subschema& schema) {
  if (!value.is_object()) {
    return {};
  }
  for (const auto& member : value.items()) {
    if (Finding found = check_key(member.key(), schema)) {
      return found;
    }
  }
  for (const std::string& key : schema.names("required")) {
    if (!value.contains(key)) {
      return missing_key(key, schema, "");
    }
  }
  for (const auto& [key, rule] : schema.named_parts("dependencies")) {
    if (!value.contains(key) || rule.target().is_object() || rule.target().is_boolean()) {
      continue;
    }
    for (const std::string needed : rule.target()) {
      if (!value.contains(needed)) {
        return missing_key(needed, schema, fmt::format(R"(, and "{}" needs it)", key));
      }
    }
  }
  return check_size(value, schema, value.size(), "Properties", "key");
}

Finding check_members(const Json& value, const Subschema& schema) {
  if (!value.is_object()) {
    return {};
  }
  for (const auto& [key, member] : value.items()) {
    for (const Subschema& rule : schemas_of_member(schema, key)) {
      if (Finding found = first_violation(member, rule)) {
        return below(key, found);
      }
    }
  }
  return {};
}

/// A list or an object is told what the forms of its own type miss in it.
Violation fits_no_form(const Json& value, const Subschema& schema,
                       const std::vector<Subschema>& forms) {
  std::vector<std::string> allowed;
  std::vector<std::string> faults;
  Violation last;
  for (const Subschema& form : forms) {
    allowed.push_back(allowed_by(form));
    if (const Finding found = first_violation(value, form);
        found && value.is_structured() && has_allowed_type(value, form)) {
      last = *found;
      faults.push_back((last.key.empty() ? "it" : '"' + last.key + '"') + " " + last.complaint);
    }
  }
  if (faults.size() > 1) {
    return {"", "fits none of its forms. Either " + joined(faults, ". Or ")};
  }
  return faults.empty() ? must(value, schema, "be " + joined(allowed, " or ")) : last;
}

Finding check_alternatives(const Json& value, const Subschema& schema) {
  const auto fits = [&](const Subschema& form) { return !first_violation(value, form); };
  for (const std::string keyword : {"anyOf", "oneOf"}) {
    const std::vector<Subschema> forms = schema.parts(keyword);
    const auto first = std::ranges::find_if(forms, fits);
    if (first == forms.end() && !forms.empty()) {
      return fits_no_form(value, schema, forms);
    }
    if (keyword == "oneOf" && first != forms.end() && std::any_of(first + 1, forms.end(), fits)) {
      return must(value, schema, "fit only one of " + excerpt(*schema.find(keyword)));
    }
  }
  for (const Subschema& banned : schema.parts("not")) {
    if (fits(banned)) {
      return must(value, schema, "not fit " + excerpt(banned.target()));
    }
  }
  return {};
}

Finding check_further_rules(const Json& value, const Subschema& schema) {
  for (const auto& rules : {schema.parts("allOf"), conditional_schemas(value, schema)}) {
    for (const Subschema& rule : rules) {
      if (Finding found = first_violation(value, rule)) {
        return found;
      }
    }
  }
  return {};
}

}  // namespace

Finding first_violation(const Json& value, const Subschema& schema) {
  if (schema.target() == false) {
    return Violation{"", "is not allowed here; remove it"};
  }
  if (const std::string no_bound = no_bound_in(schema); !no_bound.empty() && value == no_bound) {
    return {};
  }
  for (const auto check : {check_choice, check_type, check_number, check_string, check_list,
                           check_keys, check_members, check_further_rules, check_alternatives}) {
    if (Finding found = check(value, schema)) {
      return found;
    }
  }
  return {};
}

std::vector<Subschema> schemas_of_member(const Subschema& schema, const std::string& key) {
  std::vector<Subschema> rules;
  if (const Json* named = schema.find("properties"); named != nullptr && named->contains(key)) {
    rules.push_back(schema.part(named->at(key)));
  }
  for (const auto& [pattern, rule] : schema.named_parts("patternProperties")) {
    if (matches_pattern(key, pattern)) {
      rules.push_back(rule);
    }
  }
  return rules.empty() ? schema.parts("additionalProperties") : rules;
}

std::optional<Subschema> schema_of_item(const Subschema& schema, std::size_t index) {
  const Json* rule = schema.find("items");
  if (rule != nullptr && rule->is_array()) {
    rule = index < rule->size() ? &rule->at(index) : schema.find("additionalItems");
  }
  return rule == nullptr ? std::nullopt : std::optional(schema.part(*rule));
}

std::vector<Subschema> conditional_schemas(const Json& value, const Subschema& schema) {
  std::vector<Subschema> rules;
  for (const Subschema& condition : schema.parts("if")) {
    rules = schema.parts(first_violation(value, condition) ? "else" : "then");
  }
  for (const auto& [key, rule] : schema.named_parts("dependencies")) {
    if (value.contains(key) && (rule.target().is_object() || rule.target().is_boolean())) {
      rules.push_back(rule);
    }
  }
  return rules;
}

bool is_whole(const Json& value) {
  const long double number = value.is_number() ? number_in(value) : NAN;
  return number == std::floor(number) && number >= -0x1p63 && number < 0x1p63;
}

std::string no_bound_in(const Subschema& schema) {
  const std::string format = schema.text("format");
  if (format == "upper_bound") {
    return "Infinity";
  }
  return format == "lower_bound" ? "-Infinity" : "";
}

bool is_number_in_place_of_path(const Json& value, const Subschema& schema) {
  return (value == "NaN" || value == "Infinity" || value == "-Infinity") &&
         schema.text("format") == "path" && std::ranges::count(schema.names("type"), "number") > 0;
}

std::string allowed_by(const Subschema& schema) {
  static const std::map<std::string, std::string> nouns{
      {"number", "a number"}, {"integer", "a whole number"},
      {"string", "a string"}, {"boolean", "true or false"},
      {"array", "a list"},    {"object", "an object"},
      {"null", "null"},       {"any", "a value"}};
  if (const Json* only = schema.find("const")) {
    return only->dump();
  }
  std::vector<std::string> choices;
  if (const Json* listed = schema.find("enum")) {
    for (const Json& choice : *listed) {
      choices.push_back(choice.dump());
    }
  }
  for (const Subschema& form : schema.parts(schema.find("anyOf") != nullptr ? "anyOf" : "oneOf")) {
    choices.push_back(allowed_by(form));
  }
  if (choices.empty() || std::ranges::count(choices, "a value") > 0) {
    choices.clear();
    for (const std::string& type : schema.names("type")) {
      choices.push_back(nouns.at(type) +
                        (type == "number" || type == "integer" ? range_of(schema) : ""));
    }
  }
  if (choices.empty()) {
    const std::vector<Subschema> rules = schema.parts("allOf");
    return rules.empty() ? "a value" + range_of(schema) : allowed_by(rules[0]);
  }
  if (const std::string no_bound = no_bound_in(schema); !no_bound.empty()) {
    choices.push_back(no_bound);
  }
  return joined(choices, " or ");
}

}  // namespace pmqs::host

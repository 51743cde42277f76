#include "host/manifest/schema.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "host/data/path_text.hpp"
#include "host/limits.hpp"
#include "host/manifest/validation.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

bool lists_type(const Subschema& schema, const char* type) {
  return std::ranges::count(schema.names("type"), type) > 0;
}

/// Gives a value what its schema implies: defaults, absolute paths, and one spelling for whole
/// numbers and for infinity. It follows the branches that apply to the value.
class Completion {
 public:
  explicit Completion(const Place& place) : place_(place) {}

  void complete(Json& value, const Subschema& schema, int depth) const {
    if (depth > deepest_nesting) {
      place_.refuse(R"(has no end, since a "default" of its schema holds itself; mend the plugin)");
    }
    if (value.is_string()) {
      complete_string(value, schema);
    } else if (value.is_number_float() && is_whole(value) && lists_type(schema, "integer")) {
      value = value.get<std::int64_t>();
    } else if (value.is_object()) {
      fill_defaults(value, schema);
    }
    complete_children(value, schema, depth);
    const std::size_t size = value.size();
    for (const Subschema& rule : schema.parts("allOf")) {
      complete(value, rule, depth);
    }
    for (const Subschema& rule : conditional_schemas(value, schema)) {
      complete(value, rule, depth);
    }
    complete_as_one_of(value, schema, "anyOf", depth);
    complete_as_one_of(value, schema, "oneOf", depth);
    if (value.size() > size) {  // a branch gave a default, which may be a path
      complete_children(value, schema, depth);
    }
  }

 private:
  static void fill_defaults(Json& object, const Subschema& schema) {
    for (const auto& [key, property] : schema.named_parts("properties")) {
      if (const Json* given = property.find("default")) {
        object.emplace(key, *given);
      }
    }
  }

  void complete_children(Json& value, const Subschema& schema, int depth) const {
    if (value.is_object()) {
      for (const auto& [key, member] : value.items()) {
        for (const Subschema& rule : schemas_of_member(schema, key)) {
          complete(member, rule, depth + 1);
        }
      }
    }
    for (std::size_t k = 0; value.is_array() && k < value.size(); ++k) {
      if (const std::optional<Subschema> rule = schema_of_item(schema, k)) {
        complete(value[k], *rule, depth + 1);
      }
    }
  }

  void complete_string(Json& value, const Subschema& schema) const {
    const std::string text = value;
    if (const std::string special = non_finite_name(text);
        !special.empty() && special == no_bound_in(schema)) {
      value = special;
    } else if (schema.text("format") == "path" && !is_number_in_place_of_path(value, schema)) {
      const auto path = std::filesystem::absolute(place_.file).parent_path() / path_of_text(text);
      std::error_code unreachable;
      const auto resolved = std::filesystem::weakly_canonical(path, unreachable);
      value = text_of_path((unreachable ? path : resolved).string());
    }
  }

  /// By the first form that the value fits as it is, or else by the first that it fits once it is
  /// completed. A form's defaults never make a valid value invalid.
  void complete_as_one_of(Json& value, const Subschema& schema, const char* keyword,
                          int depth) const {
    std::vector<Subschema> forms = schema.parts(keyword);
    const auto fitting = std::ranges::find_if(
        forms, [&](const Subschema& form) { return !first_violation(value, form); });
    if (fitting != forms.end()) {
      forms = {*fitting};
    }
    for (const Subschema& form : forms) {
      Json completed = value;
      complete(completed, form, depth);
      if (!first_violation(completed, form) &&
          (!first_violation(completed, schema) || first_violation(value, schema))) {
        value = std::move(completed);
        return;
      }
    }
  }

  const Place& place_;
};

}  // namespace

void Place::refuse(const std::string& complaint) const {
  throw InputError(key.empty() ? fmt::format("{} {}", file.string(), complaint)
                               : fmt::format(R"({}: "{}" {})", file.string(), key, complaint));
}

void within(const Place& place, const std::function<void()>& body) {
  try {
    body();
  } catch (const InputError& fault) {
    const std::string file = place.file.string() + ": ";
    if (std::string_view(fault.what()).starts_with(file)) {
      throw;
    }
    throw InputError(file + (place.key.empty() ? "" : fmt::format(R"(in "{}": )", place.key)) +
                     fault.what());
  }
}

void conform(Json& value, const Json& schema, const Place& place) {
  const Subschema root(schema);
  Completion(place).complete(value, root, 0);
  if (const std::optional<Violation> found = first_violation(value, root)) {
    (found->key.empty() ? place : place / found->key).refuse(found->complaint);
  }
}

}  // namespace pmqs::host

#pragma once

#include <map>
#include <string>
#include <vector>

#include "host/manifest/json.hpp"

namespace pmqs::host {

/// A part of a JSON Schema, seen through its "$ref". It borrows the whole schema, which must have
/// passed `check_schema` or be our own.
class Subschema {
 public:
  explicit Subschema(const Json& whole) : Subschema(whole, whole) {}

  /// Another part of the same schema.
  [[nodiscard]] Subschema part(const Json& node) const { return {node, *whole_}; }

  /// A keyword's value, or null. Beside a "$ref" only "default", "description" and "format" count,
  /// and they come before those of its target.
  [[nodiscard]] const Json* find(const std::string& keyword) const;
  /// Empty unless the keyword has a string.
  [[nodiscard]] std::string text(const std::string& keyword) const;
  /// The schemas under a keyword that has one, or a list of them.
  [[nodiscard]] std::vector<Subschema> parts(const std::string& keyword) const;
  /// The same for a keyword that has them by name, such as "properties".
  [[nodiscard]] std::map<std::string, Subschema> named_parts(const std::string& keyword) const;
  /// The strings under a keyword that has one, or a list of them.
  [[nodiscard]] std::vector<std::string> names(const std::string& keyword) const;

  /// The parts that may apply to the same value as this one: those under "allOf", "then" and so on.
  [[nodiscard]] std::vector<Subschema> branches() const;
  /// The properties of this part and of all its branches. The first of a name wins.
  [[nodiscard]] std::map<std::string, Subschema> declared_properties() const;
  /// Whether this part, or one under its "allOf", requires the key.
  [[nodiscard]] bool requires_key(const std::string& key) const;

  /// What the references lead to: an object, true or false.
  [[nodiscard]] const Json& target() const { return *target_; }

 private:
  Subschema(const Json& node, const Json& whole);

  const Json* whole_;
  const Json* node_;
  const Json* target_;
};

/// The value of a keyword such as "minimum", which may be in quotes; NaN if it is no number. The
/// type holds every 64-bit integer.
long double number_in(const Json& keyword);

/// Throws a std::runtime_error that says what is wrong, unless this is a JSON Schema (draft 7)
/// whose references are all local.
void check_schema(const Json& schema);

/// The same schema, but refusing the keys that no part of it declares, unless it has its own rule
/// for them.
Json closed_schema(Json schema);

}  // namespace pmqs::host

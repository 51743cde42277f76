#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/manifest/subschema.hpp"

namespace pmqs::host {

/// Why a value does not match a schema.
struct Violation {
  std::string key;        ///< dotted, below the value; empty for the value itself
  std::string complaint;  ///< what is wrong, and what is allowed
};

/// The innermost fault of `value`, if it has one.
std::optional<Violation> first_violation(const Json& value, const Subschema& schema);

/// The parts of `schema` that a member of an object, or an item of a list, must match.
std::vector<Subschema> schemas_of_member(const Subschema& schema, const std::string& key);
std::optional<Subschema> schema_of_item(const Subschema& schema, std::size_t index);

/// The parts under "then" or "else", and under "dependencies", that apply to this value.
std::vector<Subschema> conditional_schemas(const Json& value, const Subschema& schema);

/// Whether `value` is a number without a fraction that fits 64 bits with a sign, as 1e5 is.
bool is_whole(const Json& value);

/// The string that stands for no bound where "format" is "upper_bound" or "lower_bound"; else
/// empty.
std::string no_bound_in(const Subschema& schema);

/// Whether `value` is NaN or infinite where a number or a path may stand. It then names no file.
bool is_number_in_place_of_path(const Json& value, const Subschema& schema);

/// What a schema allows, in words: "a number above 0".
std::string allowed_by(const Subschema& schema);

}  // namespace pmqs::host

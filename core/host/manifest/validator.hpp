#pragma once

#include <optional>
#include <string>

#include "host/manifest/json.hpp"

namespace pmqs::host {

/// Why `value` does not match `schema`, if it does not. Throws if the schema itself is wrong.
std::optional<std::string> mismatch(const Json& value, Json schema);

}  // namespace pmqs::host

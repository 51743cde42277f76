#pragma once

#include <filesystem>
#include <functional>
#include <string>

#include "host/manifest/json.hpp"

namespace pmqs::host {

/// Where a value stands, for messages and for relative paths.
struct Place {
  std::filesystem::path file;
  std::string key = {};  ///< dotted; empty for the whole file

  [[nodiscard]] Place operator/(const std::string& inner) const {
    return {file, key.empty() ? inner : key + "." + inner};
  }

  /// Throws an InputError: the file, the key, then `complaint`.
  [[noreturn]] void refuse(const std::string& complaint) const;
};

/// Runs `body`, and puts the place before the message of an InputError that it throws.
void within(const Place& place, const std::function<void()>& body);

/// Checks `value` against a JSON Schema (draft 7), fills in each "default", and makes each string
/// of "format": "path" absolute. An "upper_bound" may also be infinite, and is then left as the
/// string "Infinity"; a "lower_bound" as "-Infinity". The first fault is an InputError that says
/// what is allowed.
void conform(Json& value, const Json& schema, const Place& place);

}  // namespace pmqs::host

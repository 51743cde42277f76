#pragma once

#include <filesystem>
#include <nlohmann/json_fwd.hpp>
#include <string>

namespace pmqs::host {

using Json = nlohmann::json;

/// Reads a user's JSON object. Comments, a byte-order mark and UTF-16 are fine. A repeated key, or
/// a "format" above `newest_format`, is an InputError.
Json read_json_object(const std::filesystem::path& file, int newest_format = 1);

/// The same from text. `origin` names it in messages.
Json parse_json_object(const std::string& text, const std::string& origin, int newest_format = 1);

/// The value that `text` spells, under the same rules; or else, if it is not JSON, that string.
Json json_or_string(const std::string& text, const std::string& origin);

/// A value as an error message shows it: on one line, and cut if long.
std::string excerpt(const Json& value);

}  // namespace pmqs::host

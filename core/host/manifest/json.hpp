#pragma once

#include <filesystem>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <string_view>

namespace pmqs::host {

using Json = nlohmann::json;

/// Reads a user's JSON object. Comments, a byte-order mark and UTF-16 are fine. A repeated key, or
/// a "format" above `newest_format`, is an InputError. A number that JSON cannot hold, such as
/// Infinity or 1e999, becomes the string of its `non_finite_name`.
Json read_json_object(const std::filesystem::path& file, int newest_format = 1);

/// The same from text. `origin` names it in messages.
Json parse_json_object(const std::string& text, const std::string& origin, int newest_format = 1);

/// For text that pmqs made or has checked. Json::parse would be compiled anew in each unit.
Json parse_own_json(std::string_view text);

/// The value that `text` spells, under the same rules; or else, if it is not JSON, that string.
Json json_or_string(const std::string& text, const std::string& origin);

/// "Infinity", "-Infinity" or "NaN" if `text` spells such a number, as "inf" does; else empty.
std::string non_finite_name(std::string_view text);

/// A value as an error message shows it: on one line, and cut if long.
std::string excerpt(const Json& value);

}  // namespace pmqs::host

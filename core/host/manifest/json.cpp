#include "host/manifest/json.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <set>
#include <vector>

#include "host/data/readers/text_lines.hpp"
#include "host/data/table/spelling.hpp"
#include "host/limits.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

void check_json_size(std::uintmax_t bytes, const std::string& origin) {
  if (bytes > most_json_bytes) {
    throw InputError(fmt::format(
        "{} is larger than the limit of {} GiB for JSON; check that it is the right file", origin,
        most_json_bytes >> 30));
  }
}

std::string read_text_file(const std::filesystem::path& file) {
  Source source;
  source.file = file.string();
  std::string text;
  TextLines lines(source);
  std::error_code unknown;
  if (const auto bytes = std::filesystem::file_size(file, unknown); !unknown) {
    check_json_size(bytes, source.file);
  }
  while (lines.advance()) {
    check_json_size(text.size() + lines.line().size(), source.file);
    text.append(lines.line()).push_back('\n');
  }
  lines.warn_of_guess();
  return text;
}

/// The length of the string, comment, word or other character at the front of `text`.
std::size_t token_length(std::string_view text) {
  const auto through = [&](std::string_view end) {
    const std::size_t found = text.find(end, 2);
    return found == std::string_view::npos ? text.size() : found + end.size();
  };
  if (text.starts_with("//") || text.starts_with("/*")) {
    return through(text[1] == '/' ? "\n" : "*/");
  }
  if (text[0] != '"') {
    return std::clamp<std::size_t>(text.find_first_of(" \t\r\n,:[]{}\"/"), 1, text.size());
  }
  std::size_t end = 1;
  while (end < text.size() && text[end] != '"') {
    end += text[end] == '\\' ? 2 : 1;
  }
  return std::min(end + 1, text.size());
}

std::string with_non_finite_numbers_quoted(std::string_view text) {
  std::string quoted;
  while (!text.empty()) {
    const std::string_view token = text.substr(0, token_length(text));
    const std::string name = non_finite_name(token);
    quoted += name.empty() ? std::string(token) : '"' + name + '"';
    text.remove_prefix(token.size());
  }
  return quoted;
}

Json parse_strictly(const std::string& text, const std::string& origin) {
  std::vector<std::set<std::string>> open_objects;
  const auto watch = [&](int depth, Json::parse_event_t event, Json& parsed) {
    if (depth > deepest_nesting) {
      throw InputError(fmt::format("{} nests deeper than {} levels; check its brackets", origin,
                                   deepest_nesting));
    }
    if (event == Json::parse_event_t::object_start) {
      open_objects.emplace_back();
    } else if (event == Json::parse_event_t::object_end) {
      open_objects.pop_back();
    } else if (event == Json::parse_event_t::key &&
               !open_objects.back().insert(parsed.get<std::string>()).second) {
      throw InputError(fmt::format("{}: the key {} stands twice in one object; remove one", origin,
                                   excerpt(parsed)));
    }
    return true;
  };
  try {
    return Json::parse(with_non_finite_numbers_quoted(text), watch, true, true);
  } catch (const Json::exception& fault) {
    const std::string_view what = fault.what();
    throw InputError(
        fmt::format("{} is not valid JSON:{}", origin, what.substr(what.find(']') + 1)));
  }
}

}  // namespace

Json read_json_object(const std::filesystem::path& file, int newest_format) {
  return parse_json_object(read_text_file(file), file.string(), newest_format);
}

Json parse_json_object(const std::string& text, const std::string& origin, int newest_format) {
  check_json_size(text.size(), origin);
  if (text.find_first_not_of(" \t\r\n") == std::string::npos) {
    throw InputError(fmt::format("{} is empty, but must hold one JSON object", origin));
  }
  Json document = parse_strictly(text, origin);
  if (!document.is_object()) {
    throw InputError(fmt::format("{} must hold one JSON object, in braces", origin));
  }
  if (const Json format = document.value("format", Json());
      format.is_number() && format > newest_format) {
    throw InputError(
        fmt::format(R"({}: "format" is {}, but this pmqs reads formats up to {}; use a newer pmqs)",
                    origin, excerpt(format), newest_format));
  }
  return document;
}

Json parse_own_json(std::string_view text) { return Json::parse(std::string(text)); }

Json json_or_string(const std::string& text, const std::string& origin) {
  // A lone word stays as it is spelt, since a column may be named "inf".
  const bool is_json = text.find_first_of("[{") == std::string::npos
                           ? Json::accept(text)
                           : Json::accept(with_non_finite_numbers_quoted(text));
  return is_json ? parse_strictly(text, origin) : Json(text);
}

std::string non_finite_name(std::string_view text) {
  const std::optional<double> number = take_number(text);
  if (!number || !text.empty() || std::isfinite(*number)) {
    return "";
  }
  if (std::isnan(*number)) {
    return "NaN";
  }
  return *number > 0 ? "Infinity" : "-Infinity";
}

std::string excerpt(const Json& value) {
  constexpr std::size_t longest = 60;
  const std::string text = value.dump(-1, ' ', true, Json::error_handler_t::replace);
  return text.size() <= longest ? text : text.substr(0, longest) + "...";
}

}  // namespace pmqs::host

#include "host/manifest/pattern.hpp"

#include <fmt/format.h>

#include <map>
#include <regex>

#include "host/limits.hpp"
#include "host/text/unicode.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

std::wstring characters_of(std::string_view text) {
  static_assert(sizeof(wchar_t) == sizeof(char32_t));
  std::wstring characters;
  while (!text.empty()) {
    characters += static_cast<wchar_t>(take_letter(text));
  }
  return characters;
}

}  // namespace

bool matches_pattern(const std::string& text, const std::string& pattern) {
  if (text.size() > most_matched_bytes) {
    throw InputError(fmt::format(
        "a string that must match the pattern {} has {} bytes, and the limit is {}; shorten it",
        pattern, text.size(), most_matched_bytes));
  }
  thread_local std::map<std::string, std::wregex> compiled;
  return std::regex_search(characters_of(text),
                           compiled.try_emplace(pattern, characters_of(pattern)).first->second);
}

}  // namespace pmqs::host

#include "host/manifest/pattern.hpp"

#include <fmt/format.h>

#include <map>
#include <regex>

#include "host/limits.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {

bool matches_pattern(const std::string& text, const std::string& pattern) {
  if (text.size() > most_matched_bytes) {
    throw InputError(fmt::format(
        "a string that must match the pattern {} has {} bytes, and the limit is {}; shorten it",
        pattern, text.size(), most_matched_bytes));
  }
  thread_local std::map<std::string, std::regex> compiled;
  return std::regex_search(text, compiled.try_emplace(pattern, pattern).first->second);
}

}  // namespace pmqs::host

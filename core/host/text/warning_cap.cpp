#include "host/text/warning_cap.hpp"

#include <algorithm>

namespace pmqs::host::log {
namespace {

constexpr std::size_t most_warnings_of_a_kind = 10;

/// A warning begins with its place, and ends with its mend.
std::string kind_of_warning(std::string_view line) {
  constexpr std::size_t telling_letters = 60;
  std::string letters;
  bool is_quoted = false;
  for (const char letter : line) {
    is_quoted = is_quoted != (letter == '"');
    if (!is_quoted && letter >= 'a' && letter <= 'z') {
      letters += letter;
    }
  }
  return letters.substr(letters.size() - std::min(letters.size(), telling_letters));
}

}  // namespace

std::optional<std::string> WarningCap::admit(std::string_view line) {
  const std::scoped_lock lock(mutex_);
  const std::size_t count = ++counts_[kind_of_warning(line)];
  if (count > most_warnings_of_a_kind) {
    return std::nullopt;
  }
  return std::string(line) +
         (count < most_warnings_of_a_kind ? "" : " (further warnings of this kind are left out)");
}

}  // namespace pmqs::host::log

#include "host/text/suggestion.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <numeric>
#include <utility>
#include <vector>

namespace pmqs::host {
namespace {

bool same_letter(unsigned char a, unsigned char b) { return std::tolower(a) == std::tolower(b); }

/// Levenshtein's distance, blind to case.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 0; j < b.size(); ++j) {
      const std::size_t replaced = diagonal + (same_letter(letter, b[j]) ? 0 : 1);
      diagonal = std::exchange(row[j + 1], std::min({replaced, row[j] + 1, row[j + 1] + 1}));
    }
  }
  return row.back();
}

}  // namespace

std::string quoted_list(std::span<const std::string> names, std::string_view conjunction) {
  constexpr std::size_t most = 16;
  std::string list;
  for (std::size_t k = 0; k < std::min(names.size(), most); ++k) {
    if (k > 0) {
      list += k + 1 == names.size() ? fmt::format(" {} ", conjunction) : ", ";
    }
    list += fmt::format("\"{}\"", names[k]);
  }
  return names.size() > most ? fmt::format("{} {} {} more", list, conjunction, names.size() - most)
                             : list;
}

std::string suggestion(std::string_view unknown, std::span<const std::string> known) {
  if (known.empty()) {
    return "there are none to choose from";
  }
  const auto distance = [&](const std::string& name) { return edit_distance(unknown, name); };
  const std::string& nearest = *std::ranges::min_element(known, {}, distance);
  if (2 * distance(nearest) <= std::max(unknown.size(), nearest.size())) {
    return fmt::format("did you mean \"{}\"?", nearest);
  }
  return "use " + quoted_list(known, "or");
}

}  // namespace pmqs::host

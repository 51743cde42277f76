#include "host/page/markup.hpp"

#include <algorithm>

namespace pmqs::host::report {
namespace {

bool begins_letter(char byte) { return (static_cast<unsigned char>(byte) & 0xC0) != 0x80; }

}  // namespace

std::string escaped(std::string_view text) {
  std::string markup;
  for (const char letter : text) {
    const auto code = static_cast<unsigned char>(letter);
    if (std::string_view("<>&\"'").find(letter) != std::string_view::npos) {
      markup += "&#" + std::to_string(code) + ";";
    } else {
      markup += code < ' ' && letter != '\n' ? ' ' : letter;  // XML has no control characters
    }
  }
  return markup;
}

std::string file_stem(std::string_view name) {
  constexpr std::size_t longest = 48;
  std::string stem;
  bool gap = false;
  for (const char given : name) {
    const char letter = given >= 'A' && given <= 'Z' ? static_cast<char>(given - 'A' + 'a') : given;
    const bool safe =
        (letter >= 'a' && letter <= 'z') || (letter >= '0' && letter <= '9') || letter == '_';
    if (safe && stem.size() < longest) {
      stem.append(gap && !stem.empty() ? "-" : "").push_back(letter);
    }
    gap = !safe;
  }
  return stem.empty() ? "unnamed" : stem;
}

std::string with_minus(std::string_view number) {
  std::string text;
  for (const char letter : number) {
    text += letter == '-' ? "−" : std::string(1, letter);
  }
  return text;
}

std::size_t letter_count(std::string_view text) {
  return std::ranges::count_if(text, begins_letter);
}

std::string shortened(std::string_view text, std::size_t letters) {
  if (letter_count(text) <= letters) {
    return std::string(text);
  }
  std::size_t end = 0;
  for (std::size_t begun = 0; !begins_letter(text[end]) || ++begun < letters;) {
    ++end;
  }
  return std::string(text.substr(0, end)) + "…";
}

}  // namespace pmqs::host::report

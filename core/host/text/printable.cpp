#include "host/text/printable.hpp"

#include <fmt/format.h>

#include <array>

#include "host/text/unicode.hpp"

namespace pmqs::host {
namespace {

/// Unicode's categories Cc, Zl and Zp, and its property Bidi_Control.
bool is_control(char32_t letter) {
  return letter < 0x20 || (letter >= 0x7F && letter <= 0x9F) || letter == 0x61C ||
         letter == 0x200E || letter == 0x200F || (letter >= 0x2028 && letter <= 0x202E) ||
         (letter >= 0x2066 && letter <= 0x2069);
}

void write_escaped(std::string_view text, std::u32string_view spared,
                   const std::function<void(std::string_view)>& write) {
  for (std::string_view rest = text; !rest.empty();) {
    const char* const start = rest.data();
    const bool is_utf8 = utf8_length(rest) > 0;
    const char32_t letter = take_letter(rest);
    if (is_utf8 && (!is_control(letter) || spared.find(letter) != std::u32string_view::npos)) {
      continue;
    }
    std::array<char, 6> escape{};
    const char* const end = fmt::format_to(escape.data(), "\\{}{:0{}x}", is_utf8 ? 'u' : 'x',
                                           static_cast<unsigned>(letter), is_utf8 ? 4 : 2);
    write({text.data(), start});
    write({escape.data(), end});
    text = rest;
  }
  write(text);
}

}  // namespace

void write_printable(std::string_view text, const std::function<void(std::string_view)>& write) {
  write_escaped(text, U"\n\t", write);
}

std::string printable(std::string_view text) {
  std::string shown;
  write_printable(text, [&](std::string_view part) { shown += part; });
  return shown;
}

std::string printable_cell(std::string_view text) {
  std::string shown;
  write_escaped(text, U"", [&](std::string_view part) { shown += part; });
  return shown;
}

}  // namespace pmqs::host

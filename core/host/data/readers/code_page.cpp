#include "host/data/readers/code_page.hpp"

#include "host/text/unicode.hpp"

namespace pmqs::host {
namespace {

/// The bytes 0x80 to 0x9F, with ? where undefined. Higher bytes are their own code points.
constexpr std::u32string_view windows_1252_block = U"€?‚ƒ„…†‡ˆ‰Š‹Œ?Ž??‘’“”•–—˜™š›œ?žŸ";

/// Hardly used in Western tables, but letters or lead bytes in other code pages.
constexpr std::u32string_view foreign_signs = U"?‚ƒ†‡ˆ‹˜›¤¦¨¬¯¸";

bool is_ascii_letter(char letter) { return (letter | 0x20) >= 'a' && (letter | 0x20) <= 'z'; }

/// Whether Western text would have this run of characters beyond ASCII between these neighbours.
/// It has few in a row, and beside plain letters; other scripts make whole words of them.
bool is_western(std::u32string_view run, char before, char after) {
  constexpr std::size_t longest_run = 3;
  if (run.size() > longest_run || run.find_first_of(foreign_signs) != std::u32string_view::npos) {
    return false;
  }
  if (is_ascii_letter(before) || is_ascii_letter(after)) {
    return true;
  }
  // In Shift JIS, GBK and Big5, the second byte of a character may be that of '|'.
  return run.size() == 1 ? after != '|' || run == U"€"
                         : run.find_first_of(U"\u00A0€£") != std::u32string_view::npos;
}

}  // namespace

std::optional<std::string> from_windows_1252(std::string_view line) {
  std::string decoded;
  while (!line.empty()) {
    if (const std::size_t length = utf8_length(line); length > 0) {
      decoded += line.substr(0, length);
      line.remove_prefix(length);
      continue;
    }
    std::u32string run;
    for (; !line.empty() && static_cast<unsigned char>(line[0]) >= 0x80; line.remove_prefix(1)) {
      const unsigned char byte = line[0];
      run += byte < 0xA0 ? windows_1252_block[byte - 0x80] : byte;
    }
    if (!is_western(run, decoded.empty() ? ' ' : decoded.back(), line.empty() ? ' ' : line[0])) {
      return std::nullopt;
    }
    for (const char32_t letter : run) {
      append_utf8(decoded, letter);
    }
  }
  return decoded;
}

}  // namespace pmqs::host

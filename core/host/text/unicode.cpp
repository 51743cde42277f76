#include "host/text/unicode.hpp"

#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <memory>
#include <new>

namespace pmqs::host {
namespace {

const utf8proc_uint8_t* bytes_of(std::string_view text) {
  return reinterpret_cast<const utf8proc_uint8_t*>(text.data());
}

bool is_ascii(std::string_view text) {
  return std::ranges::all_of(text, [](unsigned char byte) { return byte < 0x80; });
}

/// `text` is valid UTF-8, so only memory can fail.
std::string normalized(std::string_view text, bool folds_case) {
  if (text.empty()) {
    return {};
  }
  const auto options = static_cast<utf8proc_option_t>(UTF8PROC_STABLE | UTF8PROC_COMPOSE |
                                                      (folds_case ? UTF8PROC_CASEFOLD : 0));
  utf8proc_uint8_t* bytes = nullptr;
  const utf8proc_ssize_t size = utf8proc_map(bytes_of(text), std::ssize(text), &bytes, options);
  const std::unique_ptr<void, void (*)(void*)> owner(bytes, std::free);
  if (size < 0) {
    throw std::bad_alloc();
  }
  return {bytes, bytes + size};
}

}  // namespace

std::size_t utf8_length(std::string_view text) {
  utf8proc_int32_t letter = 0;
  return std::max<utf8proc_ssize_t>(utf8proc_iterate(bytes_of(text), std::ssize(text), &letter), 0);
}

char32_t take_letter(std::string_view& text) {
  utf8proc_int32_t letter = 0;
  const utf8proc_ssize_t length = utf8proc_iterate(bytes_of(text), std::ssize(text), &letter);
  letter = length > 0 ? letter : *bytes_of(text);
  text.remove_prefix(std::max<utf8proc_ssize_t>(length, 1));
  return letter;
}

void append_utf8(std::string& text, char32_t letter) {
  std::array<utf8proc_uint8_t, 4> bytes{};
  const utf8proc_ssize_t length =
      utf8proc_encode_char(static_cast<utf8proc_int32_t>(letter), bytes.data());
  text.append(bytes.data(), bytes.data() + length);
}

std::string composed(std::string_view text) {
  if (is_ascii(text)) {
    return std::string(text);
  }
  return normalized(with_accents_joined(text), false);
}

std::string with_accents_joined(std::string_view text) {
  if (is_ascii(text)) {
    return std::string(text);
  }
  std::string joined;
  std::string last;  // a letter with its accents so far
  bool has_accent = false;
  const auto end_letter = [&] {
    joined += has_accent ? normalized(last, false) : last;
    last.clear();
  };
  while (!text.empty()) {
    const char32_t letter = take_letter(text);
    if (letter == 0x200B || letter == 0xFEFF) {  // Spaces of no width.
      continue;
    }
    const bool is_accent = letter >= 0x300 && letter <= 0x36F;
    if (!is_accent) {
      end_letter();
    }
    has_accent = is_accent;
    append_utf8(last, letter);
  }
  end_letter();
  return joined;
}

std::string lower_case(std::string_view text) {
  std::string letters;
  if (is_ascii(text)) {
    for (const char letter : text) {
      letters += static_cast<char>(letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter);
    }
    return letters;
  }
  // The four Turkish forms of i fold to one, since the language of a file is unknown.
  const std::string joined = composed(text);
  for (std::string_view rest = joined; !rest.empty();) {
    const char32_t letter = take_letter(rest);
    append_utf8(letters, letter == U'İ' || letter == U'ı' ? U'i' : letter);
  }
  return normalized(letters, true);
}

}  // namespace pmqs::host

#include "host/data/path_text.hpp"

#include <algorithm>

#include "host/text/unicode.hpp"

namespace pmqs::host {
namespace {

constexpr char32_t first_stand_in = 0x10FE00;

}  // namespace

std::string text_of_path(std::string_view path) {
  std::string text;
  while (!path.empty()) {
    const std::size_t length = utf8_length(path);
    if (length == 0) {
      append_utf8(text, first_stand_in + static_cast<unsigned char>(path[0]));
    }
    text += path.substr(0, length);
    path.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return text;
}

std::string path_of_text(std::string_view text) {
  std::string path;
  while (!text.empty()) {
    const std::string_view before = text;
    const char32_t letter = take_letter(text);
    if (letter >= first_stand_in + 0x80 && letter <= first_stand_in + 0xFF) {
      path += static_cast<char>(letter - first_stand_in);
    } else {
      path += before.substr(0, before.size() - text.size());
    }
  }
  return path;
}

}  // namespace pmqs::host

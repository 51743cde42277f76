#include "host/text/csv.hpp"

#include <fmt/format.h>

#include <cmath>

namespace pmqs::host {

std::string csv_text(std::string_view text) {
  const std::size_t first = text.find_first_not_of(" \t\r\n");
  std::string cell =
      first != std::string_view::npos && first == text.find_first_of("=+-@") ? "'" : "";
  for (const char letter : text) {
    cell.append(letter == '"' ? 2 : 1, letter);
  }
  return text.find_first_of(",;\"\t\r\n") == std::string_view::npos ? cell : '"' + cell + '"';
}

std::string csv_number(double number) {
  return std::isnan(number) ? "" : fmt::format("{}", number);
}

}  // namespace pmqs::host

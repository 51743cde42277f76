#include "host/page/svg_parts.hpp"

#include <fmt/format.h>

#include "host/page/markup.hpp"

namespace pmqs::host::report {

double width_of(std::string_view text) {
  constexpr double letter_width = 7.4;  // a mean at the font's size, in a wide fallback font
  return letter_width * static_cast<double>(letter_count(text));
}

std::string path_of(const Curve& places) {
  std::string path;
  for (const auto& [x, y] : places) {
    path += fmt::format("{}{:.1f} {:.1f}", path.empty() ? 'M' : 'L', x, y);
  }
  return path;
}

std::string text_svg(Point place, const char* anchor, const std::string& markup) {
  return fmt::format("<text x=\"{:.1f}\" y=\"{:.1f}\" text-anchor=\"{}\">{}</text>\n", place.x,
                     place.y, anchor, markup);
}

std::string label_markup(const Tick& tick) {
  return tick.exponent.empty() ? tick.label
                               : fmt::format(R"({}<tspan dy="-5" font-size="9">{}</tspan>)",
                                             tick.label, tick.exponent);
}

std::string frame_svg(const std::string& grid, const std::string& frame) {
  return fmt::format(
      "<path d=\"{}\" stroke=\"#e4e4e4\" stroke-width=\"0.7\"/>\n"
      "<path d=\"{}\" fill=\"none\" stroke=\"#333\" stroke-width=\"0.8\"/>\n",
      grid, frame);
}

std::string svg_page(double height, const std::string& title, const std::string& body) {
  return fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1}" viewBox="0 0 {0} {1}")"
      R"( role="img" font-family="Helvetica, Arial, sans-serif" font-size="12")"
      " stroke-linejoin=\"round\">\n<title>{2}</title>\n"
      "<rect width=\"{0}\" height=\"{1}\" fill=\"#fff\"/>\n{3}</svg>\n",
      page_width, height, escaped(title), body);
}

}  // namespace pmqs::host::report

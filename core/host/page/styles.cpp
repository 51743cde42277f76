#include "host/page/styles.hpp"

#include <fmt/format.h>

#include <array>

namespace pmqs::host::report {
namespace {

struct Style {
  const char* colour;
  const char* dashes;
  const char* marker;  ///< a path from the marker's centre
  bool hollow;
};

constexpr const char* circle = "m-3.2 0a3.2 3.2 0 1 0 6.4 0a3.2 3.2 0 1 0-6.4 0z";
constexpr const char* square = "m-2.9-2.9h5.8v5.8h-5.8z";
constexpr const char* triangle = "m0-4l3.7 6.6h-7.4z";
constexpr const char* diamond = "m0-4l4 4-4 4-4-4z";

/// Okabe and Ito's colours for colour-blind readers, with grey in place of their pale yellow.
constexpr std::array<Style, distinct_styles> styles{{{"#0072B2", "none", circle, false},
                                                     {"#D55E00", "7 3", square, true},
                                                     {"#009E73", "2 2.5", triangle, false},
                                                     {"#000000", "8 2.5 2 2.5", diamond, true},
                                                     {"#CC79A7", "none", square, false},
                                                     {"#E69F00", "7 3", circle, true},
                                                     {"#56B4E9", "2 2.5", diamond, false},
                                                     {"#777777", "8 2.5 2 2.5", triangle, true}}};

const Style& style_of(const Series& series) { return styles[series.style % styles.size()]; }

std::string stroked(const std::string& path, const char* colour, double width, const char* dashes) {
  return fmt::format(
      R"(<path d="{}" fill="none" stroke="{}" stroke-width="{}" stroke-dasharray="{}"/>)"
      "\n",
      path, colour, width, dashes);
}

}  // namespace

std::string band_svg(const Series& series, const std::string& path) {
  return fmt::format("<path d=\"{}z\" fill=\"{}\" fill-opacity=\"0.16\"/>\n", path,
                     style_of(series).colour);
}

std::string bar_svg(const Series& series, const std::string& path) {
  return fmt::format("<path d=\"{}z\" fill=\"{}\"/>\n", path, style_of(series).colour);
}

std::string line_svg(const Series& series, const std::string& path) {
  const Style& style = style_of(series);
  switch (series.stroke) {
    case Stroke::markers:
      return "";
    case Stroke::fit:
      return stroked(path, style.colour, 1.3, "none");
    case Stroke::quantile:
      return stroked(path, style.colour, 1.7, "1.5 3");
    case Stroke::reference:
      return stroked(path, "#555555", 1.1, "12 4");
    default:
      return stroked(path, style.colour, 1.7, style.dashes);
  }
}

std::string markers_svg(const Series& series, const Curve& places) {
  if (series.stroke > Stroke::markers || places.empty()) {
    return "";
  }
  const Style& style = style_of(series);
  std::string path;
  for (const auto& [x, y] : places) {
    path += fmt::format("M{:.1f} {:.1f}{}", x, y, style.marker);
  }
  return fmt::format("<path d=\"{}\" fill=\"{}\" stroke=\"{}\" stroke-width=\"1.2\"/>\n", path,
                     style.hollow ? "#fff" : style.colour, style.colour);
}

}  // namespace pmqs::host::report

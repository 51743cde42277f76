#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace pmqs::host::report {

struct Point {
  double x;
  double y;
};

/// In order of x.
using Curve = std::vector<Point>;

/// `automatic` is logarithmic for values that are never negative and span a wide range.
enum class Scale : std::uint8_t { automatic, linear, log };

enum class Stroke : std::uint8_t {
  curve,      ///< a line with a few markers
  points,     ///< a line with a marker at each point
  markers,    ///< no line
  fit,        ///< thin and solid
  quantile,   ///< dotted
  reference,  ///< grey and dashed
};

/// So many series differ in colour, and in dashes and markers for print in grey.
inline constexpr std::size_t distinct_styles = 8;

struct Series {
  std::string label;  ///< empty for no entry in the legend
  Curve line;
  Curve low = {};  ///< the band's edges; empty for no band
  Curve high = {};
  std::size_t style = 0;
  Stroke stroke = Stroke::curve;
};

/// A figure. Its texts are plain, and points that are not finite are left out when it is drawn.
struct Plot {
  std::string name;  ///< from which its file is named
  std::string title = {};
  std::string caption = {};  ///< shown in the report, not in the figure
  std::string x_label = {};
  std::string y_label = {};
  Scale x_scale = Scale::linear;
  Scale y_scale = Scale::automatic;
  std::vector<Series> series = {};
};

}  // namespace pmqs::host::report

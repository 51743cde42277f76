#pragma once

#include <string>

#include "host/page/plot.hpp"

/// How a series looks, as SVG. Coordinates are on the page.
namespace pmqs::host::report {

/// Each takes the `d` attribute of a path.
std::string band_svg(const Series& series, const std::string& path);
std::string bar_svg(const Series& series, const std::string& path);
std::string line_svg(const Series& series, const std::string& path);

/// Empty for a stroke without markers.
std::string markers_svg(const Series& series, const Curve& places);

}  // namespace pmqs::host::report

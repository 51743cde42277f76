#pragma once

#include <string>
#include <string_view>

#include "host/page/axis.hpp"

/// What all figures have in common. Coordinates are on the page.
namespace pmqs::host::report {

inline constexpr double page_width = 460;
inline constexpr double frame_right = page_width - 16;
/// In letters, of a title or a label that has the page's width.
inline constexpr std::size_t longest_text = 58;

double width_of(std::string_view text);

/// The `d` attribute of a path.
std::string path_of(const Curve& places);

std::string text_svg(Point place, const char* anchor, const std::string& markup);
std::string label_markup(const Tick& tick);

/// From the paths of the grid and of the frame.
std::string frame_svg(const std::string& grid, const std::string& frame);

/// `title` is plain text, for those who cannot see the figure.
std::string svg_page(double height, const std::string& title, const std::string& body);

}  // namespace pmqs::host::report

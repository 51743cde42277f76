#include "host/page/svg.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/page/axis.hpp"
#include "host/page/markup.hpp"
#include "host/page/styles.hpp"
#include "host/page/svg_parts.hpp"

namespace pmqs::host::report {
namespace {

constexpr double frame_height = 250;
constexpr double legend_row = 18;
constexpr int markers_per_curve = 6;

/// Differences of such numbers stay finite.
bool is_drawable(const Point& point) {
  return std::abs(point.x) < 1e300 && std::abs(point.y) < 1e300;
}

std::vector<double> coordinates(const Plot& plot, double Point::* coordinate, bool with_bands) {
  std::vector<double> values;
  for (const Series& series : plot.series) {
    for (const Curve* curve : {&series.line, &series.low, &series.high}) {
      for (std::size_t k = 0; k < curve->size() && (with_bands || curve == &series.line); ++k) {
        values.push_back((*curve)[k].*coordinate);
      }
    }
  }
  return values;
}

/// With both scales resolved, and only the points that they can show.
Plot drawable(Plot plot) {
  const auto keep = [&](const auto& shown) {
    for (Series& series : plot.series) {
      for (Curve* curve : {&series.line, &series.low, &series.high}) {
        std::erase_if(*curve, [&](const Point& point) { return !shown(point); });
      }
    }
  };
  keep(is_drawable);
  plot.x_scale = scale_for(coordinates(plot, &Point::x, false), plot.x_scale);
  keep([&](const Point& point) { return plot.x_scale != Scale::log || point.x > 0; });
  plot.y_scale = scale_for(coordinates(plot, &Point::y, false), plot.y_scale);
  return plot;
}

/// Keeps the ends, and the lowest and the highest point in each column two units wide.
Curve thinned(const Curve& places) {
  Curve kept;
  for (auto begin = places.begin(); begin != places.end();) {
    const auto end = std::find_if(begin, places.end(),
                                  [&](const Point& each) { return each.x >= begin->x + 2; });
    const auto [lowest, highest] = std::ranges::minmax_element(begin, end, {}, &Point::y);
    for (auto each = begin; each != end; ++each) {
      if (each == lowest || each == highest || each == places.begin() || each + 1 == places.end()) {
        kept.push_back(*each);
      }
    }
    begin = end;
  }
  return kept;
}

class Drawing {
 public:
  explicit Drawing(const Plot& plot)
      : plot_(drawable(plot)),
        x_axis_(coordinates(plot_, &Point::x, true), plot_.x_scale),
        y_axis_(coordinates(plot_, &Point::y, true), plot_.y_scale),
        top_(plot_.title.empty() ? 10 : 28),
        bottom_(top_ + frame_height) {
    for (const Tick& tick : y_axis_.ticks()) {
      left_ = std::max(left_, 32 + width_of(tick.label + tick.exponent));
    }
  }

  [[nodiscard]] std::string svg() const {
    std::string body = axes() + labels();
    for (const Series& series : plot_.series) {
      body += band(series);
    }
    for (const Series& series : plot_.series) {
      const Curve places = placed(series.line);
      body += line_svg(series, path_of(places)) + markers_svg(series, marked(series, places));
    }
    const double height = add_legend(body);
    return svg_page(height, plot_.y_label + " against " + plot_.x_label, body);
  }

 private:
  [[nodiscard]] double page_x(double x) const {
    return left_ + x_axis_.share(x) * (frame_right - left_);
  }
  [[nodiscard]] double page_y(double y) const { return bottom_ - y_axis_.share(y) * frame_height; }

  [[nodiscard]] Curve placed(Curve curve) const {
    for (Point& point : curve) {
      point = {page_x(point.x), page_y(point.y)};
    }
    return thinned(curve);
  }

  [[nodiscard]] std::string band(const Series& series) const {
    Curve outline = placed(series.high);
    const Curve low = placed(series.low);
    outline.insert(outline.end(), low.rbegin(), low.rend());
    return outline.empty() ? "" : band_svg(series, path_of(outline));
  }

  /// A curve's markers are staggered by style, so that they do not hide each other.
  [[nodiscard]] Curve marked(const Series& series, const Curve& places) const {
    if (series.stroke != Stroke::curve || std::ssize(places) <= markers_per_curve) {
      return places;
    }
    const double spacing = (frame_right - left_) / markers_per_curve;
    double next = left_ + spacing * (0.3 + 0.23 * static_cast<double>(series.style % 4));
    Curve chosen;
    for (const Point& place : places) {
      if (place.x >= next) {
        chosen.push_back(place);
        next += spacing * std::floor(1 + (place.x - next) / spacing);
      }
    }
    return chosen;
  }

  [[nodiscard]] std::string axes() const {
    std::string grid;
    std::string frame =
        fmt::format("M{0:.1f} {1}H{2}V{3}H{0:.1f}z", left_, top_, frame_right, bottom_);
    std::string texts;
    for (const Tick& tick : x_axis_.ticks()) {
      const double x = page_x(tick.value);
      frame += fmt::format("M{:.1f} {}v{}", x, bottom_, tick.label.empty() ? 2 : 4);
      if (!tick.label.empty()) {
        grid += fmt::format("M{:.1f} {}V{}", x, top_, bottom_);
        texts += text_svg({x, bottom_ + 19}, "middle", label_markup(tick));
      }
    }
    for (const Tick& tick : y_axis_.ticks()) {
      const double y = page_y(tick.value);
      frame += fmt::format("M{:.1f} {:.1f}h-{}", left_, y, tick.label.empty() ? 2 : 4);
      if (!tick.label.empty()) {
        grid += fmt::format("M{:.1f} {:.1f}H{}", left_, y, frame_right);
        texts += text_svg({left_ - 7, y + 4}, "end", label_markup(tick));
      }
    }
    if (const double share = y_axis_.break_share(); share > 0) {
      frame +=
          fmt::format("M{:.1f} {:.1f}l10-4m-10 8l10-4", left_ - 5, bottom_ - share * frame_height);
    }
    return frame_svg(grid, frame) + texts;
  }

  [[nodiscard]] std::string labels() const {
    const double middle = (left_ + frame_right) / 2;
    return fmt::format(
        "<g font-size=\"13\">\n{}{}<g transform=\"rotate(-90)\">{}</g>\n</g>\n",
        text_svg({middle, 18}, "middle", escaped(shortened(plot_.title, longest_text))),
        text_svg({middle, bottom_ + 38}, "middle", escaped(shortened(plot_.x_label, longest_text))),
        text_svg({-(top_ + bottom_) / 2, 16}, "middle", escaped(shortened(plot_.y_label, 42))));
  }

  /// Below the frame, where it hides no data. Returns the height of the page.
  double add_legend(std::string& body) const {
    constexpr double key_width = 34;
    constexpr double indent = 28;
    Point place{page_width, bottom_ + 38};
    for (const Series& series : plot_.series) {
      if (series.label.empty()) {
        continue;
      }
      const std::string label = shortened(series.label, longest_text);
      const double width = key_width + width_of(label) + 18;
      if (place.x + width > page_width) {
        place = {indent, place.y + legend_row};
      }
      const double end = place.x + key_width - 5;
      body += line_svg(series, path_of({place, {end, place.y}})) +
              markers_svg(series, {{(place.x + end) / 2, place.y}}) +
              text_svg({place.x + key_width, place.y + 4}, "start", escaped(label));
      place.x += width;
    }
    return place.y + 12;
  }

  Plot plot_;
  Axis x_axis_;
  Axis y_axis_;
  double top_;
  double bottom_;
  double left_ = 56;
};

}  // namespace

std::string svg_of(const Plot& plot) { return Drawing(plot).svg(); }

}  // namespace pmqs::host::report

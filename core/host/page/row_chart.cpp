#include "host/page/row_chart.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/page/axis.hpp"
#include "host/page/markup.hpp"
#include "host/page/styles.hpp"
#include "host/page/svg_parts.hpp"

namespace pmqs::host::report {
namespace {

constexpr std::size_t longest_label = 30;  ///< on each of its two lines
constexpr double chart_top = 30;

/// A band's end at 0 or 1 is no more than the end of the scale, so it need not be shown.
std::vector<double> shown_values(const RowChart& chart) {
  std::vector<double> values;
  for (const RowChart::Line& line : chart.lines) {
    for (const RowChart::Mark& mark : line.marks) {
      if (std::isfinite(mark.value)) {
        values.insert(values.end(), {mark.interval.low, mark.interval.high});
      }
    }
    const RowChart::Span band = line.band.value_or(RowChart::Span{0, 1});
    if (band.low > 0) {
      values.push_back(band.low);
    }
    if (band.high < 1) {
      values.push_back(band.high);
    }
    if (line.bar) {
      values.insert(values.end(), {0, line.bar.value_or(0)});
    }
  }
  return values;
}

/// One line or two. It breaks at the last space that fits, or else within a word.
std::vector<std::string> wrapped(const std::string& label) {
  if (letter_count(label) <= longest_label) {
    return {label};
  }
  const std::string start = shortened(label, longest_label + 1);
  const std::size_t end = start.size() - std::string_view("…").size();
  const std::size_t space = label.rfind(' ', end);
  const std::size_t cut = space != std::string::npos && space > end / 2 ? space : end;
  return {label.substr(0, cut), shortened(label.substr(cut), longest_label)};
}

Series mark_style(std::size_t position) {
  return {.label = "", .line = {}, .style = position, .stroke = Stroke::markers};
}

class RowDrawing {
 public:
  explicit RowDrawing(const RowChart& chart)
      : chart_(chart),
        axis_(shown_values(chart), Scale::linear),
        line_height_(chart.legend.size() > 1 ? 30 : 20) {
    for (const RowChart::Line& line : chart.lines) {
      const std::vector<std::string> parts = wrapped(line.label);
      left_ = std::max({left_, 14 + width_of(parts.front()), 14 + width_of(parts.back())});
      line_height_ = parts.size() > 1 ? 32 : line_height_;
    }
    bottom_ += line_height_ * static_cast<double>(chart.lines.size());
  }

  [[nodiscard]] std::string svg() const {
    std::string body = axis();
    for (double top = chart_top; const RowChart::Line& line : chart_.lines) {
      body += drawn(line, std::exchange(top, top + line_height_));
    }
    body += fmt::format(
        "<g font-size=\"13\">\n{}{}</g>\n",
        text_svg({page_width / 2, 18}, "middle", escaped(shortened(chart_.title, longest_text))),
        text_svg({(left_ + frame_right) / 2, bottom_ + 38}, "middle", escaped(chart_.axis_label)));
    return svg_page(bottom_ + (chart_.legend.empty() ? 50 : 72), chart_.title, body + legend());
  }

 private:
  [[nodiscard]] double page_x(double value) const {
    return left_ + std::clamp(axis_.share(value), 0.0, 1.0) * (frame_right - left_);
  }

  static std::string box(double left, double right, double top, double height) {
    return fmt::format("M{:.1f} {:.1f}H{:.1f}v{}H{:.1f}", left, top, right, height, left);
  }

  static std::string shaded(const std::string& path) { return band_svg(mark_style(2), path); }

  [[nodiscard]] std::string drawn(const RowChart::Line& line, double top) const {
    std::string svg;
    const std::vector<std::string> parts = wrapped(line.label);
    for (double y = top + line_height_ / 2 + (parts.size() > 1 ? -2 : 4);
         const auto& part : parts) {
      svg += text_svg({left_ - 8, std::exchange(y, y + 13)}, "end", escaped(part));
    }
    if (line.band) {
      svg += shaded(box(page_x(line.band->low), page_x(line.band->high), top, line_height_));
    }
    if (line.bar) {
      svg += bar_svg(mark_style(*line.bar < 0 ? 1 : 0),
                     box(page_x(0), page_x(*line.bar), top + 4, line_height_ - 8));
    }
    for (std::size_t k = 0; k < line.marks.size(); ++k) {
      const auto& [value, interval] = line.marks[k];
      const double y = top + line_height_ * static_cast<double>(k + 1) /
                                 static_cast<double>(line.marks.size() + 1);
      if (std::isfinite(value)) {
        Series whisker = mark_style(k);
        whisker.stroke = Stroke::fit;
        svg += line_svg(whisker, path_of({{page_x(interval.low), y}, {page_x(interval.high), y}})) +
               markers_svg(mark_style(k), {{page_x(value), y}});
      }
    }
    return svg;
  }

  [[nodiscard]] std::string axis() const {
    std::string grid;
    std::string texts;
    double free_from = 0;
    for (const Tick& tick : axis_.ticks()) {
      const double x = page_x(tick.value);
      const double half_width = width_of(tick.label + tick.exponent) / 2;
      if (!tick.label.empty()) {
        grid += fmt::format("M{:.1f} {}V{}", x, chart_top, bottom_ + 4);
      }
      if (!tick.label.empty() && x - half_width >= free_from) {
        texts += text_svg({x, bottom_ + 19}, "middle", label_markup(tick));
        free_from = x + half_width + 4;
      }
    }
    return frame_svg(grid, box(left_, frame_right, chart_top, bottom_ - chart_top) + "z") + texts;
  }

  [[nodiscard]] std::string legend() const {
    std::string svg;
    Point place{40, bottom_ + 58};
    const auto add = [&](const std::string& key, const std::string& label) {
      svg += key + text_svg({place.x + 12, place.y + 4}, "start", escaped(label));
      place.x += width_of(label) + 30;
    };
    for (std::size_t k = 0; k < chart_.legend.size(); ++k) {
      add(markers_svg(mark_style(k), {place}), chart_.legend[k]);
    }
    if (!chart_.band_label.empty()) {
      add(shaded(box(place.x - 7, place.x + 7, place.y - 7, 14)), chart_.band_label);
    }
    return svg;
  }

  const RowChart& chart_;
  Axis axis_;
  double line_height_;
  double bottom_ = chart_top;
  double left_ = 40;
};

}  // namespace

std::string svg_of(const RowChart& chart) { return RowDrawing(chart).svg(); }

}  // namespace pmqs::host::report

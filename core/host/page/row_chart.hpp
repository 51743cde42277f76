#pragma once

#include <optional>
#include <string>
#include <vector>

namespace pmqs::host::report {

/// A figure with a named row for each thing, and one axis across. Its texts are plain.
struct RowChart {
  struct Span {
    double low;
    double high;
  };

  /// A point with its interval. One that is not finite is left out.
  struct Mark {
    double value;
    Span interval;
  };

  struct Line {
    std::string label;
    std::vector<Mark> marks = {};  ///< one for each entry of the legend
    std::optional<Span> band = {};
    std::optional<double> bar = {};  ///< from 0
  };

  std::string name;  ///< from which its file is named
  std::string title;
  std::string caption;  ///< shown in the report, not in the figure
  std::string axis_label;
  std::vector<std::string> legend = {};
  std::string band_label = {};
  std::vector<Line> lines = {};
};

std::string svg_of(const RowChart& chart);

}  // namespace pmqs::host::report

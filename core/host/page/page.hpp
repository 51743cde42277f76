#pragma once

#include <filesystem>
#include <map>
#include <span>
#include <string>
#include <string_view>

#include "host/page/plot.hpp"
#include "host/page/row_chart.hpp"
#include "host/page/sheet.hpp"

namespace pmqs::host::report {

/// A report that needs no other file, no script and no network. It takes plain text only.
class Page {
 public:
  explicit Page(std::string_view title);

  void add_heading(std::string_view text);
  void add_paragraph(std::string_view text);
  void add_warning(std::string_view text);
  /// A paragraph that cannot be missed unless it `holds`.
  void add_verdict(std::string_view text, bool holds);
  void add_sheet(const Sheet& sheet);
  void add_figures(std::span<const Plot> plots);
  void add_figures(std::span<const RowChart> charts);

  /// Closed until the reader opens it.
  void add_folded(std::string_view label, const Sheet& sheet);
  void add_folded(std::string_view label, std::string_view listing);

  /// Writes report.html, and each figure as figures/NAME.svg.
  void write(const std::filesystem::path& folder) const;

 private:
  void add_element(const char* tag, std::string_view text);
  template <class Figure>
  void add_each(std::span<const Figure> figures);

  std::string html_;
  std::map<std::string, std::string> figures_;  ///< by the stem of the file
};

}  // namespace pmqs::host::report

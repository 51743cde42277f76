#pragma once

#include <span>
#include <vector>

#include "host/page/plot.hpp"
#include "host/page/sheet.hpp"
#include "host/study/collect.hpp"

namespace pmqs::host::study {

struct Drawn {
  std::vector<report::Plot> plots;
  report::Sheet fits;  ///< a row for each power law
};

/// The study's figures, or the default ones. A figure with too many curves for one plot takes
/// several, and one that no run has values for takes none.
Drawn draw_figures(const Study& study, std::span<const Finding> findings);

/// Throws an InputError if a figure asks for a column that the runs do not have.
void check_figure_columns(const Study& study, std::span<const Finding> findings);

}  // namespace pmqs::host::study

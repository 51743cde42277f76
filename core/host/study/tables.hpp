#pragma once

#include <span>
#include <string>
#include <vector>

#include "host/page/sheet.hpp"
#include "host/study/collect.hpp"

/// Every table begins with the variant and the keys of the grid.
namespace pmqs::host::study {

/// The metrics' columns of all traces, and the names of all final values, each once.
std::vector<std::string> metric_names(std::span<const Finding> findings);
std::vector<std::string> final_names(std::span<const Finding> findings);

/// A row for each reported run.
report::Sheet runs_sheet(const Study& study, std::span<const Finding> findings);

/// A row for each row of each reported run's trace.
std::string traces_csv(const Study& study, std::span<const Finding> findings);

/// A row for each case, with the mean and the deviation of each final value but the seconds.
report::Sheet summary_sheet(const Study& study, std::span<const Finding> findings);

/// The main columns of the summary, for a person to read.
report::Sheet overview_sheet(const Study& study, std::span<const Finding> findings);

/// A row for each candidate, and a column for each key that any variant tunes.
report::Sheet candidates_sheet(const Study& study, std::span<const Finding> findings);

/// A row for each tuned case.
report::Sheet winners_sheet(const Study& study, std::span<const Finding> findings);

}  // namespace pmqs::host::study

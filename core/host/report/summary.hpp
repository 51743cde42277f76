#pragma once

#include <string>

#include "host/page/sheet.hpp"
#include "host/report/full_result.hpp"
#include "host/run/run.hpp"

namespace pmqs::host {

/// A figure of a result, with its standard error unless it is exact.
std::string estimate_text(double value, double standard_error, bool exact);

/// The closing summary, for a person to read.
std::string summary_text(const FullResult& result);

/// One line on a run that is under way.
std::string progress_text(const Progress& progress);

/// The problem's own figures, as the summary and the report show them.
std::vector<report::Section> figure_sections(const FullResult& result);

}  // namespace pmqs::host

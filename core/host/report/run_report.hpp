#pragma once

#include <filesystem>
#include <string>

#include "host/page/plot.hpp"
#include "host/report/full_result.hpp"

namespace pmqs::host::report {

/// One column of a trace against another. Empty if it lacks either.
Curve trace_curve(const Trace& trace, const std::string& x, const std::string& y);

/// A column's name as the label of an axis.
std::string axis_label(std::string column);

/// Each metric against the gradient evaluations.
std::vector<Plot> trace_plots(const Trace& trace);

/// `manifest` is the listing to show.
void write_run_report(const FullResult& result, const std::string& manifest,
                      const std::filesystem::path& folder);

}  // namespace pmqs::host::report

#include "host/report/run_report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "host/model_report/model_page.hpp"
#include "host/page/page.hpp"
#include "host/report/summary.hpp"

namespace pmqs::host::report {
namespace {

constexpr std::size_t most_rows = 200;

/// The positions of the `most_rows` greatest sizes, in their own order.
std::vector<std::size_t> greatest(const std::vector<double>& sizes) {
  std::vector<std::size_t> order(sizes.size());
  std::iota(order.begin(), order.end(), 0);
  const auto kept = static_cast<std::ptrdiff_t>(std::min(most_rows, order.size()));
  std::ranges::nth_element(order, order.begin() + kept, std::greater{}, [&](std::size_t k) {
    return std::isnan(sizes[k]) ? HUGE_VAL : sizes[k];
  });
  order.resize(kept);
  std::ranges::sort(order);
  return order;
}

std::string count_label(const char* things, std::size_t count, const char* chosen) {
  return count <= most_rows ? fmt::format("{} ({})", things, count)
                            : fmt::format("{}: the {} {} of {}; result.json has all", things,
                                          most_rows, chosen, count);
}

void add_constraints(Page& page, const RunResult& result) {
  std::vector<double> values;
  values.reserve(result.constraints.size());
  for (const ConstraintResult& each : result.constraints) {
    values.push_back(each.equality ? std::abs(each.value) : each.value);
  }
  Sheet sheet{{"constraint", "value", "multiplier"}};
  for (const std::size_t k : greatest(values)) {
    const ConstraintResult& each = result.constraints[k];
    sheet.rows.push_back({each.name + (each.equality ? " = 0" : " ≤ 0"),
                          estimate_text(each.value, each.standard_error, result.exact),
                          each.multiplier});
  }
  if (values.size() > 10) {
    page.add_folded(count_label("Constraints", values.size(), "highest"), sheet);
  } else if (!values.empty()) {
    page.add_sheet(sheet);
  }
}

void add_variables(Page& page, const RunResult& result) {
  std::vector<double> sizes(std::min(result.x.size(), result.names.size()));
  for (std::size_t k = 0; k < sizes.size(); ++k) {
    sizes[k] = std::abs(result.x[k]);
  }
  Sheet sheet{{"variable", "value"}};
  for (const std::size_t k : greatest(sizes)) {
    sheet.rows.push_back({result.names[k], result.x[k]});
  }
  page.add_folded(count_label("Variables", sizes.size(), "largest"), sheet);
}

Sheet work_sheet(const RunResult& result) {
  Sheet sheet{{"quantity", "value"},
              {{"steps", static_cast<double>(result.iterations)},
               {"gradient evaluations", static_cast<double>(result.gradient_evaluations)},
               {"seconds to load", result.load_seconds},
               {"seconds to solve", result.solve_seconds},
               {"seconds for metrics", result.metrics_seconds}}};
  for (const auto& [role, name] : result.plugins) {
    sheet.rows.push_back({role, name});
  }
  for (const auto& [name, value] : result.counters) {
    sheet.rows.push_back({name, value});
  }
  return sheet;
}

}  // namespace

Curve trace_curve(const Trace& trace, const std::string& x, const std::string& y) {
  const auto position = [&](const std::string& name) -> std::size_t {
    return std::ranges::find(trace.columns, name) - trace.columns.begin();
  };
  const std::size_t across = position(x);
  const std::size_t up = position(y);
  Curve curve;
  if (std::max(across, up) < trace.columns.size()) {
    for (const auto& row : trace.rows) {
      curve.push_back({row[across], row[up]});
    }
  }
  return curve;
}

std::string axis_label(std::string column) {
  std::ranges::replace(column, '_', ' ');
  return column;
}

std::vector<Plot> trace_plots(const Trace& trace) {
  const std::string x = "gradient_evaluations";
  std::vector<Plot> plots;
  for (std::size_t k = Trace::first_metric; k < trace.columns.size(); ++k) {
    const std::string& y = trace.columns[k];
    plots.push_back({.name = y,
                     .x_label = axis_label(x),
                     .y_label = axis_label(y),
                     .series = {{"", trace_curve(trace, x, y)}}});
  }
  return plots;
}

void write_run_report(const FullResult& result, const std::string& manifest,
                      const std::filesystem::path& folder) {
  std::map<std::string, std::string> plugins(result.plugins.begin(), result.plugins.end());
  Page page = result.model
                  ? page_of(*result.model)
                  : Page(fmt::format("{} by {}", plugins["problem"], plugins["algorithm"]));
  const std::string verdict = fmt::format("{}: {}", name_of(result.status), result.message);
  if (result.status == Status::converged || result.status == Status::budget) {
    page.add_paragraph(verdict);
  } else {
    page.add_warning(verdict);
  }
  if (result.model) {
    add_model(page, *result.model, result.names);
  }
  for (auto& [title, sheet, note] : figure_sections(result)) {
    page.add_heading(title);
    const std::size_t count = sheet.rows.size();
    sheet.rows.resize(std::min(count, most_rows));
    page.add_sheet(sheet);
    if (count > most_rows) {
      page.add_paragraph(fmt::format("result.json has {} more.", count - most_rows));
    }
  }
  page.add_heading("The returned point");
  page.add_sheet({{"objective", "largest violation", "stationarity", "complementarity"},
                  {{estimate_text(result.objective, result.objective_standard_error, result.exact),
                    result.violation, result.stationarity, result.complementarity}}});
  add_constraints(page, result);
  add_variables(page, result);
  if (const std::vector<Plot> plots = trace_plots(result.trace); !plots.empty()) {
    page.add_heading("Along the run");
    page.add_figures(plots);
  }
  page.add_heading("The work");
  page.add_sheet(work_sheet(result));
  page.add_folded("The manifest, with every default", manifest);
  page.write(folder);
}

}  // namespace pmqs::host::report

#include "host/report/summary.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "host/model/trained.hpp"
#include "host/model_report/model_sheets.hpp"

namespace pmqs::host {
namespace {

constexpr std::size_t most_constraints_shown = 12;

/// All of a few. Of many, those with multipliers and then the most violated.
std::string constraints_text(const RunResult& result) {
  std::vector<ConstraintResult> shown = result.constraints;
  if (shown.size() > most_constraints_shown) {
    std::ranges::stable_sort(shown, std::greater{}, [](const ConstraintResult& each) {
      return std::pair(each.multiplier != 0, std::isnan(each.value) ? 0 : each.value);
    });
    shown.resize(most_constraints_shown);
  }
  std::size_t width = 26;
  std::size_t value_width = 24;
  for (const ConstraintResult& each : shown) {
    width = std::max(width, each.name.size() + 5);
    value_width =
        std::max(value_width, estimate_text(each.value, each.standard_error, result.exact).size());
  }
  std::string text = fmt::format("\n  {:<{}} {:<{}} {}\n", "constraint", width, "value",
                                 value_width, "multiplier");
  for (const ConstraintResult& each : shown) {
    text += fmt::format("  {:<{}} {:<{}} {:.6g}\n", each.name + (each.equality ? " = 0" : " ≤ 0"),
                        width, estimate_text(each.value, each.standard_error, result.exact),
                        value_width, each.multiplier);
  }
  if (shown.size() < result.constraints.size()) {
    text += fmt::format("  and {} more in result.json\n", result.constraints.size() - shown.size());
  }
  return text;
}

/// The first few, one to a line.
std::string phases_text(const RunResult& result) {
  constexpr std::size_t most_shown = 6;
  std::string text;
  for (const PhaseResult& phase :
       std::span(result.phases).first(std::min(result.phases.size(), most_shown))) {
    text += fmt::format("    {:<24} {:<6} {}\n", phase.kind, phase.steps, phase.reason);
  }
  if (result.phases.size() > most_shown) {
    text +=
        fmt::format("    and {} more phases in result.json\n", result.phases.size() - most_shown);
  }
  return text;
}

/// A model's limits may be met though their surrogates are not, or though the run failed.
bool limits_explain_status(const FullResult& result) {
  if (!result.model) {
    return false;
  }
  return result.status == Status::infeasible
             ? !result.model->meets_limits()
             : result.status != Status::diverged && result.status != Status::failed;
}

/// The status, and then what the user asked for.
std::string opening_text(const FullResult& result) {
  const std::string headline =
      limits_explain_status(result) ? report::headline_of(*result.model) : "";
  const std::string cause = result.cut_short_by.empty() ? "" : " " + result.cut_short_by;
  std::string text = fmt::format("{}: {}\n", name_of(result.status),
                                 headline.empty() ? result.message : headline + cause);
  if (result.model) {
    text += report::summary_of(*result.model, most_constraints_shown);
  }
  text += report::text_of(figure_sections(result), most_constraints_shown) + "\n";
  return headline.empty() ? text : text + result.message + "\n";
}

}  // namespace

std::string estimate_text(double value, double standard_error, bool exact) {
  if (exact) {
    return fmt::format("{:.8g}", value);
  }
  const auto [lower, upper] = confidence_interval(value, standard_error);
  return fmt::format("{:.6g} ± {:.2g} ({:.0f}%: {:.6g} to {:.6g})", value, standard_error,
                     100 * stream_confidence, lower, upper);
}

std::vector<report::Section> figure_sections(const FullResult& result) {
  std::vector<report::Section> sections;
  for (auto [title, figures] : result.figures) {
    if (!title.empty() && title[0] >= 'a' && title[0] <= 'z') {
      title[0] = static_cast<char>(title[0] - 'a' + 'A');
    }
    sections.push_back({title, {{"name", "value"}}});
    for (const auto& [name, value] : figures) {
      sections.back().sheet.rows.push_back({name, value});
    }
  }
  return sections;
}

std::string summary_text(const FullResult& result) {
  std::string text = opening_text(result);
  const auto add_line = [&](std::string_view label, const std::string& value) {
    text += fmt::format("  {:<26} {}\n", label, value);
  };
  add_line("objective",
           estimate_text(result.objective, result.objective_standard_error, result.exact));
  add_line("largest violation", fmt::format("{:.3g}", result.violation));
  add_line("stationarity", fmt::format("{:.3g}", result.stationarity));
  add_line("complementarity", fmt::format("{:.3g}", result.complementarity));
  text += (result.constraints.empty() ? "" : constraints_text(result)) + "\n";

  std::string plugins;
  for (const auto& [role, name] : result.plugins) {
    plugins += (plugins.empty() ? "" : ", ") + name;
  }
  add_line("plugins", plugins);
  add_line("steps", std::to_string(result.iterations));
  text += phases_text(result);
  const auto evaluations = static_cast<double>(result.gradient_evaluations);
  add_line(
      "gradient evaluations",
      std::to_string(result.gradient_evaluations) +
          (result.pass_size > 1 ? fmt::format(" ({:.1f} passes)",
                                              evaluations / static_cast<double>(result.pass_size))
                                : ""));
  for (const auto& [name, value] : result.counters) {
    if (value != 0) {
      add_line(name, value == std::floor(value) ? fmt::format("{}", value)
                                                : fmt::format("{:.4g}", value));
    }
  }
  add_line("seconds",
           fmt::format("{:.3f} to load, {:.3f} to solve, {:.3f} for metrics", result.load_seconds,
                       result.solve_seconds, result.metrics_seconds));
  return text;
}

std::string progress_text(const Progress& progress) {
  std::string text = progress.share > 0 ? fmt::format("{:3.0f}%  ", 100 * progress.share) : "";
  text += fmt::format("step {}", progress.iterations);
  text += progress.samples_needed > 0
              ? fmt::format("  needs about {:.2g} samples", progress.samples_needed)
              : "";
  const Trace& trace = progress.trace;
  for (std::size_t k = Trace::first_metric; !trace.rows.empty() && k < trace.columns.size(); ++k) {
    text += fmt::format("  {} {:.4g}", trace.columns[k], trace.rows.back()[k]);
  }
  return text;
}

}  // namespace pmqs::host

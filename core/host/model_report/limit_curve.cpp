#include "host/model_report/limit_curve.hpp"

#include <fmt/format.h>

#include <cmath>

#include "host/model/trained.hpp"
#include "host/page/page.hpp"
#include "host/text/files.hpp"

namespace pmqs::host::report {
namespace {

using Measure = double (*)(const model::Performance&);

double accuracy_of(const model::Performance& performance) { return performance.accuracy(); }

double recall_of(const model::Performance& performance) {
  return performance.outcomes[0].rate("true_positive").value();
}

const model::Trained& any_model(const LimitCurve& curve) {
  return *std::ranges::find_if(curve.runs, [](const auto& run) {
            return run.model != nullptr;
          })->model;
}

/// The worst among the limits of one requirement.
std::string verdict_of(const model::Trained& trained, std::size_t requirement) {
  model::Certificate worst{.verdict = model::Certificate::Verdict::certified};
  for (std::size_t k = 0; k < trained.limits.size(); ++k) {
    if (trained.limits[k].requirement == requirement) {
      worst.verdict = std::max(worst.verdict, trained.certificates[k].verdict);
    }
  }
  return worst.verdict_name();
}

Plot plot_of(const LimitCurve& curve, const std::string& name, Measure measure) {
  const model::Trained& example = any_model(curve);
  const model::Requirement& limit = example.predictor.description.requirements[curve.requirement];
  Plot plot{.name = name,
            .caption = "Each point is a model that meets its limits on the training rows.",
            .x_label = fmt::format("{}{}, {}", limit.rate,
                                   limit.by.empty() ? "" : " by " + limit.grouping_name(),
                                   rates::level_key(limit.form)),
            .y_label = name,
            .y_scale = Scale::linear,
            .series = {{.label = "training rows", .line = {}, .stroke = Stroke::points}}};
  if (example.held_out) {
    plot.series.push_back(
        {.label = "held-out rows", .line = {}, .style = 1, .stroke = Stroke::points});
  }
  for (const auto& [level, status, model] : curve.runs) {
    if (model && model->meets_limits()) {
      plot.series[0].line.push_back({level, measure(model->training.returned)});
      if (model->held_out) {
        plot.series[1].line.push_back({level, measure(model->held_out->returned)});
      }
    }
  }
  if (example.training.unconstrained) {
    const double free = measure(*example.training.unconstrained);
    plot.series.push_back(
        {.label = "training rows, without limits",
         .line = {{curve.runs.front().level, free}, {curve.runs.back().level, free}},
         .stroke = Stroke::reference});
  }
  return plot;
}

}  // namespace

bool LimitCurve::Run::is_met() const { return model && model->meets_limits(); }

std::optional<double> tightest_level(const LimitCurve& curve) {
  std::vector<double> levels;
  double best = 0;
  const auto trial_of = [](const model::Trained& model) {
    return model.held_out.value_or(model.training);
  };
  for (const LimitCurve::Run& run : curve.runs) {
    if (run.model) {
      const model::Trial trial = trial_of(*run.model);
      best = std::max(best, trial.unconstrained.value_or(trial.returned).accuracy());
    }
  }
  for (const LimitCurve::Run& run : curve.runs) {
    if (run.is_met() && trial_of(*run.model).returned.accuracy() >= best - curve.accuracy_loss) {
      levels.push_back(run.level);
    }
  }
  if (levels.empty()) {
    return std::nullopt;
  }
  const rates::Form form =
      any_model(curve).predictor.description.requirements[curve.requirement].form;
  return rates::is_from_below(form) ? levels.back() : levels.front();
}

std::string tightest_level_sentence(const LimitCurve& curve) {
  const std::optional<double> level = tightest_level(curve);
  const std::string within =
      fmt::format("within {} of the {} accuracy without limits", curve.accuracy_loss,
                  any_model(curve).held_out ? "held-out" : "training");
  return level ? fmt::format("The tightest of these levels {} is {}.", within, *level)
               : fmt::format("None of these levels is met {}.", within);
}

Sheet sheet_of(const LimitCurve& curve) {
  const model::Trained& example = any_model(curve);
  const bool is_binary = example.predictor.preprocessing.label.class_names().size() == 2;
  Sheet sheet{{"level", "status", "met", "value", "accuracy"}};
  if (is_binary) {
    sheet.columns.insert(sheet.columns.end(), {"false_negative", "false_positive"});
  }
  if (example.held_out) {
    sheet.columns.insert(sheet.columns.end(), {"held_out_value", "held_out_accuracy", "verdict"});
  }
  for (const auto& [level, status, model] : curve.runs) {
    Row& row = sheet.rows.emplace_back(Row{level, std::string(name_of(status))});
    if (model) {
      const model::Performance& training = model->training.returned;
      row.insert(row.end(), {model->meets_limits() ? "yes" : "no",
                             model->worst_value(curve.requirement, training), training.accuracy()});
      if (is_binary) {
        row.insert(row.end(), {training.outcomes[0].rate("false_negative").value(),
                               training.outcomes[0].rate("false_positive").value()});
      }
      if (const std::optional<model::Trial>& held_out = model->held_out) {
        row.insert(row.end(),
                   {model->worst_value(curve.requirement, held_out->returned),
                    held_out->returned.accuracy(), verdict_of(*model, curve.requirement)});
      }
    }
    row.resize(sheet.columns.size(), std::nan(""));
  }
  return sheet;
}

std::vector<Plot> plots_of(const LimitCurve& curve) {
  std::vector<Plot> plots{plot_of(curve, "accuracy", accuracy_of)};
  if (any_model(curve).predictor.description.fewest_misses) {
    plots.push_back(plot_of(curve, "recall", recall_of));
  }
  return plots;
}

void write_curve_files(const LimitCurve& curve, const std::filesystem::path& folder) {
  const Sheet sheet = sheet_of(curve);
  write_file(folder / "curve.csv", csv_of(sheet));
  Page page("What the limit costs");
  page.add_paragraph(tightest_level_sentence(curve));
  page.add_figures(plots_of(curve));
  page.add_sheet(sheet);
  page.add_paragraph("The folder \"levels\" has the model and the report of each level.");
  page.write(folder);
}

}  // namespace pmqs::host::report

#include "host/study/figures.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/manifest/schema.hpp"
#include "host/page/markup.hpp"
#include "host/report/run_report.hpp"
#include "host/report/statistics.hpp"
#include "host/study/tables.hpp"
#include "host/text/suggestion.hpp"

namespace pmqs::host::study {
namespace {

using report::Curve;
using report::Plot;
using report::Sample;
using report::Series;
using report::Stroke;

constexpr std::size_t most_cases_traced_by_default = 48;

/// The runs behind one curve.
struct Group {
  std::string panel;  ///< groups of one panel share a plot
  std::string label;
  std::size_t style;
  std::vector<Sample> samples = {};
};

std::vector<Figure> default_figures(const Study& study, std::span<const Finding> findings) {
  std::vector<Figure> figures;
  const auto add = [&](const std::string& x, const std::string& y, std::string name) -> Plot& {
    figures.push_back(
        {x, y, {std::move(name), "", "", report::axis_label(x), report::axis_label(y)}});
    return figures.back().frame;
  };
  for (const auto& settings : study.grid) {
    const std::string& key = settings.front().key;
    if (settings.size() > 1 && is_numeric(settings)) {
      for (const char* y : {"objective", "violation", "stationarity"}) {
        add(key, y, fmt::format("{} by {}", y, key)).x_scale = report::Scale::automatic;
      }
    }
  }
  if (findings.size() <= most_cases_traced_by_default) {
    for (const std::string& metric : metric_names(findings)) {
      add("gradient_evaluations", metric, metric);
    }
  }
  return figures;
}

std::vector<Sample> trace_samples(const Finding& finding, const Figure& figure) {
  std::vector<Curve> curves;
  for (const Record& record : finding.records) {
    if (has_answer(record.result)) {
      curves.push_back(report::trace_curve(record.result.trace, figure.x, figure.y));
    }
  }
  return report::align(curves);
}

/// Several variants are compared, a panel for each point of the grid. With one, the points are.
std::vector<Group> groups_of(const Study& study, std::span<const Finding> findings,
                             const Figure& figure) {
  std::vector<Group> groups;
  for (const Finding& finding : findings) {
    const Case& planned = finding.planned;
    GridPoint others = planned.point;
    std::erase_if(others, [&](const Setting& setting) { return setting.key == figure.x; });
    const Group named =
        study.variants.size() > 1 || others.empty()
            ? Group{describe(others), planned.variant->name,
                    static_cast<std::size_t>(planned.variant - study.variants.data())}
            : Group{"", describe(others), groups.size()};
    auto group = std::ranges::find_if(groups, [&](const Group& each) {
      return each.panel == named.panel && each.label == named.label;
    });
    group = group != groups.end() ? group : groups.insert(group, named);

    const auto across = std::ranges::find(planned.point, figure.x, &Setting::key);
    if (across == planned.point.end()) {
      group->samples = trace_samples(finding, figure);
    } else if (std::vector<double> values = final_values(finding, figure.y); !values.empty()) {
      group->samples.insert(
          std::ranges::upper_bound(group->samples, across->number, {}, &Sample::x),
          {across->number, std::move(values)});
    }
  }
  std::erase_if(groups, [](const Group& group) { return group.samples.empty(); });
  return groups;
}

void drop_signs(std::vector<Sample>& samples) {
  for (Sample& sample : samples) {
    for (double& value : sample.values) {
      value = std::abs(value);
    }
  }
}

/// At the curve's abscissae, so that it is right on any axes.
Curve power_curve(const report::PowerLaw& law, Curve curve) {
  std::erase_if(curve, [](const report::Point& point) { return point.x <= 0; });
  for (report::Point& point : curve) {
    point.y = law.at(point.x);
  }
  return curve;
}

std::string slope_text(double slope) {
  return report::with_minus(fmt::format("slope {:.2f}", slope));
}

/// Builds the plot of one panel.
class Panel {
 public:
  Panel(const Study& study, const Figure& figure, const std::string& name, report::Sheet& fits)
      : figure_(figure),
        on_grid_(find_key(study.grid, figure.x) != nullptr),
        fits_(fits),
        plot_(figure.frame) {
    plot_.title = study.title + (study.title.empty() || name.empty() ? "" : ": ") + name;
    plot_.name += name.empty() ? "" : " " + name;
    plot_.caption =
        study.seeds == 1 ? "One run each." : fmt::format("Means of {} seeds", study.seeds);
    if (study.seeds > 1) {
      plot_.caption += figure.quantiles.empty() ? "; bands from the 10% to the 90% quantile." : ".";
    }
  }

  void add(Group group, bool alone) {
    if (figure_.absolute) {
      drop_signs(group.samples);
    }
    Series means = report::mean_and_band(group.samples);
    means.label = group.label;
    means.style = group.style;
    means.stroke = on_grid_ ? Stroke::points : Stroke::curve;
    if (!figure_.quantiles.empty()) {
      means.low = means.high = {};
    }
    if (const auto law = fit(group, "mean", means.line)) {
      means.label += ": mean and fit, " + slope_text(law->slope);
      means.stroke = on_grid_ ? Stroke::markers : means.stroke;
      plot_.series.push_back(means);
      plot_.series.push_back({"", power_curve(*law, means.line), {}, {}, group.style, Stroke::fit});
    } else {
      plot_.series.push_back(means);
    }
    std::size_t style = group.style;
    for (const double level : figure_.quantiles) {
      const std::string name = fmt::format("{:g}% quantile", 100 * level);
      const Curve curve = report::quantile_curve(group.samples, level);
      const auto its_law = fit(group, name, curve);
      plot_.series.push_back({.label = name + (its_law ? ", " + slope_text(its_law->slope) : ""),
                              .line = curve,
                              .style = alone ? ++style : style,
                              .stroke = Stroke::quantile});
    }
  }

  /// The reference passes through the first positive mean of the first curve.
  Plot finish() {
    const Curve& first = plot_.series.front().line;
    const auto anchor =
        std::ranges::find_if(first, [](const auto& point) { return point.x > 0 && point.y > 0; });
    if (figure_.reference_slope && anchor != first.end()) {
      report::PowerLaw law{1, *figure_.reference_slope, 0, 0};
      law.coefficient = anchor->y / law.at(anchor->x);
      plot_.series.push_back({.label = "reference, " + slope_text(law.slope),
                              .line = power_curve(law, first),
                              .stroke = Stroke::reference});
    }
    return std::move(plot_);
  }

 private:
  std::optional<report::PowerLaw> fit(const Group& group, const std::string& statistic,
                                      const Curve& curve) {
    const auto law = figure_.fit ? report::fit_power_law(curve) : std::nullopt;
    if (law) {
      fits_.rows.push_back({plot_.name, group.label, statistic, law->slope, law->slope_error,
                            law->coefficient, static_cast<double>(law->points),
                            static_cast<double>(curve.size() - law->points)});
    }
    return law;
  }

  const Figure& figure_;
  bool on_grid_;
  report::Sheet& fits_;
  Plot plot_;
};

}  // namespace

Drawn draw_figures(const Study& study, std::span<const Finding> findings) {
  Drawn drawn{{},
              {{"figure", "curve", "statistic", "slope", "slope_error", "coefficient", "points",
                "left_out"}}};
  for (const Figure& figure : study.figures.value_or(default_figures(study, findings))) {
    std::vector<Group> groups = groups_of(study, findings, figure);
    for (auto begin = groups.begin(); begin != groups.end();) {
      const auto block = [](const Group& group) {
        return std::pair(group.panel, group.style / report::distinct_styles);
      };
      const auto end = std::stable_partition(
          begin, groups.end(),
          [&, first = block(*begin)](const Group& each) { return block(each) == first; });
      Panel panel(study, figure, begin->panel, drawn.fits);
      for (const bool alone = end - begin == 1; begin != end; ++begin) {
        panel.add(*begin, alone);
      }
      drawn.plots.push_back(panel.finish());
    }
  }
  return drawn;
}

void check_figure_columns(const Study& study, std::span<const Finding> findings) {
  const std::vector<Figure> figures = study.figures.value_or(std::vector<Figure>());
  for (std::size_t k = 0; k < figures.size(); ++k) {
    const bool on_grid = find_key(study.grid, figures[k].x) != nullptr;
    const std::vector<std::string> known = on_grid ? final_names(findings) : metric_names(findings);
    if (const std::string& y = figures[k].y; std::ranges::count(known, y) == 0) {
      Place{study.file, fmt::format("figures.{}.y", k)}.refuse(
          fmt::format(R"(is "{}", which is no measured column of {}; {} (the runs are kept))", y,
                      on_grid ? "runs.csv" : "traces.csv",
                      known.empty() ? R"(add it to "metrics")" : suggestion(y, known)));
    }
  }
}

}  // namespace pmqs::host::study

#include "host/model_report/model_charts.hpp"

#include <fmt/format.h>

#include <cmath>
#include <map>
#include <numeric>

#include "host/model/trained.hpp"

namespace pmqs::host::report {
namespace {

constexpr std::size_t most_lines = 30;
constexpr std::size_t most_coefficients = 15;

RowChart::Mark mark_of(const model::Outcomes& group, const std::string& rate) {
  constexpr double risk = 0.025;
  const model::Sample seen(group, rate);
  return {seen.weights.value(), {lower_bound(seen, risk), upper_bound(seen, risk)}};
}

/// A comparison leaves open where its band lies, so it is put around the model's own rates.
RowChart::Span band_of(const model::Limit& limit, const model::Performance& performance) {
  using Form = model::Limit::Form;
  if (!rates::compares(limit.form)) {
    return limit.form == Form::cap ? RowChart::Span{0, limit.level}
                                   : RowChart::Span{limit.level, 1};
  }
  double lowest = 1;
  double highest = 0;
  for (const std::size_t group : limit.groups) {
    lowest = std::fmin(lowest, performance.outcomes[group].rate(limit.rate).value());
    highest = std::fmax(highest, performance.outcomes[group].rate(limit.rate).value());
  }
  const double middle = (lowest + highest) / 2;
  const double high =
      limit.form == Form::gap ? middle + limit.level / 2 : 2 * middle / (1 + limit.level);
  return {2 * middle - high, high};
}

RowChart chart_of(std::span<const model::Limit* const> limits, const model::Trial& trial,
                  const std::string& rows) {
  const model::Limit& first = *limits[0];
  const std::string subject = limits.size() == 1 ? first.name : first.rate;
  RowChart chart{.name = subject + " " + rows,
                 .title = fmt::format("{} {} {}", subject,
                                      rates::is_from_below(first.form) ? "≥" : "≤", first.level),
                 .caption = fmt::format("The {} rows, with a 95% interval for each rate.", rows),
                 .axis_label = fmt::format("{} rate, {} rows", first.rate, rows),
                 .legend = {trial.unconstrained ? "with limits" : "rate"},
                 .band_label = "allowed"};
  if (limits.size() > 1 && rates::compares(first.form)) {
    chart.title.insert(subject.size(), first.form == model::Limit::Form::gap ? " gap" : " ratio");
  }
  if (trial.unconstrained) {
    chart.legend.emplace_back("without limits");
  }
  std::size_t count = 0;
  for (const model::Limit* limit : limits) {
    for (const std::size_t k : limit->groups) {
      if (++count > most_lines) {
        continue;
      }
      const model::Outcomes& group = trial.returned.outcomes[k];
      chart.lines.push_back({.label = group.title(),
                             .marks = {mark_of(group, first.rate)},
                             .band = band_of(*limit, trial.returned)});
      if (trial.unconstrained) {
        chart.lines.back().marks.push_back(mark_of(trial.unconstrained->outcomes[k], first.rate));
      }
    }
  }
  if (count > most_lines) {
    chart.caption += fmt::format(" These are the first {} of {} groups.", most_lines, count);
  }
  return chart;
}

}  // namespace

std::vector<RowChart> limit_charts(std::span<const model::Limit> limits, const model::Trial& trial,
                                   const std::string& rows) {
  std::map<std::pair<std::size_t, std::string>, std::vector<const model::Limit*>> by_rate;
  for (const model::Limit& limit : limits) {
    by_rate[{limit.requirement, limit.rate}].push_back(&limit);
  }
  std::vector<RowChart> charts;
  charts.reserve(by_rate.size());
  for (const auto& [key, alike] : by_rate) {
    charts.push_back(chart_of(alike, trial, rows));
  }
  return charts;
}

std::vector<RowChart> coefficient_charts(const model::Trained& trained,
                                         std::span<const std::string> names) {
  const model::Preprocessing& preprocessing = trained.predictor.preprocessing;
  const std::vector<double>& weights = trained.predictor.weights;
  const std::size_t features = preprocessing.feature_count();
  const std::size_t width = features + (preprocessing.intercept ? 1 : 0);
  if (features == 0 || weights.size() != width * trained.predictor.scorer->score_count()) {
    return {};
  }
  std::vector<std::size_t> order(weights.size());
  std::iota(order.begin(), order.end(), 0);
  std::erase_if(order, [&](std::size_t k) { return k % width == features; });
  const auto shown = static_cast<std::ptrdiff_t>(std::min(most_coefficients, order.size()));
  std::ranges::partial_sort(order, order.begin() + shown, {},
                            [&](std::size_t k) { return std::pair(-std::abs(weights[k]), k); });
  const bool is_standard =
      !preprocessing.steps.empty() && preprocessing.steps.back().step == ScaleStep::standardize;
  RowChart chart{.name = "coefficients",
                 .title = "The largest coefficients",
                 .caption = is_standard ? "What one standard deviation of a feature adds to the "
                                          "score. A rare feature adds less."
                                        : "What one unit of a scaled feature adds to the score.",
                 .axis_label = "coefficient"};
  for (const std::size_t k : std::span(order).first(shown)) {
    chart.lines.push_back({.label = names[k], .bar = weights[k]});
  }
  return {chart};
}

}  // namespace pmqs::host::report

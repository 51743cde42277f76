#include "host/report/statistics.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace pmqs::host::report {
namespace {

constexpr double undefined = std::numeric_limits<double>::quiet_NaN();
constexpr double band_tail = 0.1;

double between(double from, double to, double share) {
  return share == 0 ? from : from + share * (to - from);
}

double value_at(const Curve& curve, double x) {
  const auto after = std::ranges::upper_bound(curve, x, {}, &Point::x);
  if (after == curve.begin()) {
    return after->y;
  }
  const Point& before = *(after - 1);
  return after == curve.end() ? before.y
                              : between(before.y, after->y, (x - before.x) / (after->x - before.x));
}

}  // namespace

double mean(std::span<const double> values) {
  return values.empty() ? undefined
                        : std::accumulate(values.begin(), values.end(), 0.0) /
                              static_cast<double>(values.size());
}

double standard_deviation(std::span<const double> values) {
  const double centre = mean(values);
  double squares = 0;
  for (const double value : values) {
    squares += (value - centre) * (value - centre);
  }
  return values.size() < 2 ? undefined
                           : std::sqrt(squares / static_cast<double>(values.size() - 1));
}

double quantile(std::vector<double> values, double level) {
  if (values.empty() || std::ranges::any_of(values, [](double each) { return std::isnan(each); })) {
    return undefined;
  }
  std::ranges::sort(values);
  const double rank = level * static_cast<double>(values.size() - 1);
  const auto below = static_cast<std::size_t>(rank);
  return between(values[below], values[std::min(below + 1, values.size() - 1)],
                 rank - std::floor(rank));
}

std::vector<Sample> align(std::span<const Curve> curves) {
  Curve furthest;
  for (const Curve& curve : curves) {
    if (!curve.empty() && (furthest.empty() || curve.back().x > furthest.back().x)) {
      furthest = curve;
    }
  }
  std::vector<Sample> samples;
  for (const Point& point : furthest) {
    Sample& sample = samples.emplace_back(Sample{point.x, {}});
    for (const Curve& curve : curves) {
      if (!curve.empty()) {
        sample.values.push_back(value_at(curve, point.x));
      }
    }
  }
  return samples;
}

Curve quantile_curve(std::span<const Sample> samples, double level) {
  Curve curve;
  for (const Sample& sample : samples) {
    curve.push_back({sample.x, quantile(sample.values, level)});
  }
  return curve;
}

Series mean_and_band(std::span<const Sample> samples) {
  Series series;
  for (const Sample& sample : samples) {
    series.line.push_back({sample.x, mean(sample.values)});
  }
  if (std::ranges::any_of(samples, [](const Sample& each) { return each.values.size() > 1; })) {
    series.low = quantile_curve(samples, band_tail);
    series.high = quantile_curve(samples, 1 - band_tail);
  }
  return series;
}

double PowerLaw::at(double x) const { return coefficient * std::pow(x, slope); }

std::optional<PowerLaw> fit_power_law(const Curve& curve) {
  std::vector<double> log_x;
  std::vector<double> log_y;
  for (const auto& [x, y] : curve) {
    if (std::isfinite(std::log(x)) && std::isfinite(std::log(y))) {
      log_x.push_back(std::log(x));
      log_y.push_back(std::log(y));
    }
  }
  if (std::ranges::adjacent_find(log_x, std::not_equal_to{}) == log_x.end()) {
    return std::nullopt;
  }
  const std::size_t count = log_x.size();
  const Point centre{mean(log_x), mean(log_y)};
  double spread = 0;
  double covariance = 0;
  for (std::size_t k = 0; k < count; ++k) {
    spread += (log_x[k] - centre.x) * (log_x[k] - centre.x);
    covariance += (log_x[k] - centre.x) * (log_y[k] - centre.y);
  }
  const double slope = covariance / spread;
  double misfit = 0;
  for (std::size_t k = 0; k < count; ++k) {
    misfit += std::pow(log_y[k] - centre.y - slope * (log_x[k] - centre.x), 2);
  }
  return PowerLaw{.coefficient = std::exp(centre.y - slope * centre.x),
                  .slope = slope,
                  .slope_error = count > 2
                                     ? std::sqrt(misfit / static_cast<double>(count - 2) / spread)
                                     : undefined,
                  .points = count};
}

}  // namespace pmqs::host::report

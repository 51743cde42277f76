#pragma once

#include <optional>
#include <span>
#include <vector>

#include "host/page/plot.hpp"

namespace pmqs::host::report {

/// NaN for no values.
double mean(std::span<const double> values);

/// With the divisor n − 1. NaN for fewer than two values.
double standard_deviation(std::span<const double> values);

/// Linear between the order statistics, of which the k-th from 0 stands at k/(n − 1). NaN for no
/// values, or if one is NaN.
double quantile(std::vector<double> values, double level);

/// What the runs gave at one x.
struct Sample {
  double x;
  std::vector<double> values;
};

/// Reads all curves at the abscissae of the one that reaches furthest. A curve is linear between
/// its points and constant beyond them, so a run that stopped early keeps its last value.
std::vector<Sample> align(std::span<const Curve> curves);

Curve quantile_curve(std::span<const Sample> samples, double level);

/// The mean, and a band from the 10% to the 90% quantile if there are several runs.
Series mean_and_band(std::span<const Sample> samples);

/// y = coefficient · x^slope
struct PowerLaw {
  double coefficient;
  double slope;
  double slope_error;  ///< the standard error; NaN for two points
  std::size_t points;  ///< that the fit used

  [[nodiscard]] double at(double x) const;
};

/// Least squares on log y against log x, over the points where both exist. Empty unless two of
/// those differ in x.
std::optional<PowerLaw> fit_power_law(const Curve& curve);

}  // namespace pmqs::host::report

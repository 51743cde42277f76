#include "host/page/axis.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "host/page/markup.hpp"

namespace pmqs::host::report {
namespace {

constexpr double wide_ratio = 30;
constexpr double padding = 0.03;
constexpr double floor_share = 0.1;
constexpr double most_labels = 7;
constexpr double infinity = std::numeric_limits<double>::infinity();

struct Range {
  double least = infinity;
  double least_positive = infinity;
  double greatest = -infinity;

  explicit Range(std::span<const double> values) {
    for (const double value : values) {
      least = std::min(least, value);
      least_positive = value > 0 ? std::min(least_positive, value) : least_positive;
      greatest = std::max(greatest, value);
    }
  }
};

/// `largest` is the greatest size on the axis, so that all its labels share a unit.
std::string label_of(double value, double largest) {
  if (value != 0 && largest >= 1e4 && largest < 1e9) {
    return with_minus(largest < 1e6 ? fmt::format("{:.12g}k", value / 1e3)
                                    : fmt::format("{:.12g}M", value / 1e6));
  }
  return with_minus(largest < 1e9 ? fmt::format("{:.12g}", value) : fmt::format("{:.10g}", value));
}

/// Multiples of 1, 2 or 5 times a power of ten.
std::vector<Tick> round_ticks(double low, double high) {
  const double least_step = (high - low) / most_labels;
  double step = std::pow(10, std::floor(std::log10(least_step)));
  for (const double factor : {2.0, 2.5, 2.0}) {
    step *= step < least_step ? factor : 1;
  }
  std::vector<Tick> ticks;
  const double first = std::ceil(low / step);
  for (int k = 0; k <= most_labels && (first + k) * step <= high; ++k) {
    const double value = (first + k) * step;
    ticks.push_back({value, label_of(value, std::max(-low, high))});
  }
  return ticks;
}

/// At digit·10^power. Few decades get labels between the powers, in plain numbers if those are
/// short.
Tick decade_tick(int digit, int power, bool few_decades, bool plain) {
  const double value = digit * std::pow(10, power);
  if (few_decades && plain) {
    return {value, digit <= 2 || digit == 5 ? label_of(value, value) : ""};
  }
  if (digit == 1 || (few_decades && digit == 3)) {
    return {value, digit == 1 ? "10" : "3·10", with_minus(std::to_string(power))};
  }
  return {value};
}

/// `low` and `high` are in decades.
std::vector<Tick> decade_ticks(double low, double high) {
  const auto stride = static_cast<int>(std::ceil((high - low) / most_labels));
  std::vector<Tick> ticks;
  for (auto power = static_cast<int>(std::floor(low)); power <= high; ++power) {
    for (int digit = 1; digit <= (stride == 1 ? 9 : 1); ++digit) {
      const double place = power + std::log10(digit);
      if (power % stride == 0 && place >= low && place <= high) {
        ticks.push_back(decade_tick(digit, power, high - low<2.5, low> - 4 && high < 9));
      }
    }
  }
  return ticks;
}

}  // namespace

Scale scale_for(std::span<const double> values, Scale wanted) {
  const Range range(values);
  const bool suits = range.least >= 0 && range.greatest >= wide_ratio * range.least_positive;
  return range.greatest > 0 && (wanted == Scale::log || (wanted == Scale::automatic && suits))
             ? Scale::log
             : Scale::linear;
}

Axis::Axis(std::span<const double> values, Scale scale) : logarithmic_(scale == Scale::log) {
  const Range range(values);
  if (logarithmic_) {
    low_ = std::log10(range.least_positive);
    high_ = std::log10(range.greatest);
    if (range.least <= 0) {
      floor_label_ = range.least == 0 ? "0" : "≤ 0";
    }
  } else {
    low_ = values.empty() ? 0 : range.least;
    high_ = values.empty() ? 1 : range.greatest;
  }
  // A range too narrow to label is widened.
  const double size = std::max({-low_, high_, logarithmic_ ? 1.0 : 0.0});
  const double margin = high_ - low_ > std::max(1e-9 * size, 1e-300)
                            ? padding * (high_ - low_)
                            : (size > 1e-290 ? 0.1 * size : 1);
  low_ -= margin;
  high_ += margin;
}

double Axis::share(double value) const {
  if (logarithmic_ && value <= 0) {
    return floor_label_.empty() ? 0 : padding;
  }
  const double bottom = floor_label_.empty() ? 0 : floor_share;
  const double place = ((logarithmic_ ? std::log10(value) : value) - low_) / (high_ - low_);
  return bottom + (1 - bottom) * std::clamp(place, 0.0, 1.0);
}

std::vector<Tick> Axis::ticks() const {
  if (!logarithmic_) {
    return round_ticks(low_, high_);
  }
  std::vector<Tick> ticks = high_ - low_ < 1 ? round_ticks(std::pow(10, low_), std::pow(10, high_))
                                             : decade_ticks(low_, high_);
  if (!floor_label_.empty()) {
    ticks.push_back({0, floor_label_});
  }
  return ticks;
}

double Axis::break_share() const { return floor_label_.empty() ? 0 : 0.75 * floor_share; }

}  // namespace pmqs::host::report

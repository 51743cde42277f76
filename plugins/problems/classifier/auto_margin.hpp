#pragma once

#include <cmath>
#include <numbers>

#include "limit.hpp"

namespace pmqs::classifier {

/// The z that a standard normal variable exceeds with this probability.
inline double normal_quantile(double tail) {
  double low = 0;
  double high = 40;
  for (int halving = 0; halving < 50; ++halving) {
    const double z = (low + high) / 2;
    (std::erfc(z / std::numbers::sqrt2) / 2 > tail ? low : high) = z;
  }
  return high;
}

/// The margin that makes a limit's certificate likely. It covers the width of the confidence
/// bounds, the sampling noise between the training rows and the held-out ones, and the optimism of
/// rates on the rows that a model was fitted to. Of the held-out rows it knows only the number.
///
/// Bounds are approximated by the arcsine transform: over n rows, the angle arcsin √rate has the
/// standard error 1/(2√n) at any rate.
class AutoMargin {
 public:
  /// `held_out` is the number of held-out rows for each training row. `risk` is the probability
  /// that one limit's bound is wrong.
  AutoMargin(double held_out, double risk, Index limits)
      : held_out_(held_out),
        bound_quantile_(normal_quantile(risk)),
        noise_quantile_(normal_quantile(0.1 / static_cast<double>(std::max<Index>(limits, 2)))) {}

  /// The margin if there were `growth` times as many rows, for training and held out. It may
  /// exceed the limit's room. On new rows the value is expected to be worse by `optimism`.
  [[nodiscard]] double likely(const Limit& limit, const std::vector<Rate>& rates,
                              const Measured& measured, double optimism, double growth = 1) const {
    // That of a comparison comes from noise, of which the held-out rows add their own.
    return margin(limit, rates, measured, growth, 1) +
           optimism * (limit.compares() ? std::sqrt((1 + 1 / held_out_) / growth) : 1 / growth);
  }

  /// The margin if the held-out rows had exactly the rates of the training rows.
  [[nodiscard]] double least(const Limit& limit, const std::vector<Rate>& rates,
                             const Measured& measured) const {
    return margin(limit, rates, measured, 1, 0);
  }

 private:
  /// The effective sample sizes of one rate.
  struct Size {
    double training;
    double held_out;
    double heaviest;  ///< the largest weight of a row; a bound allows for one unseen error of it

    /// The standard error of the difference between the two rates, over that of a single row.
    [[nodiscard]] double noise() const { return std::sqrt(1 / training + 1 / held_out); }
  };

  static double angle_of(double rate) { return std::asin(std::sqrt(std::clamp(rate, 0.0, 1.0))); }
  static double rate_of(double angle) {
    return std::pow(std::sin(std::clamp(angle, 0.0, std::numbers::pi / 2)), 2);
  }

  [[nodiscard]] double bound_angle(const Size& size) const {
    return bound_quantile_ / (2 * std::sqrt(size.held_out + size.heaviest + 1));
  }

  [[nodiscard]] double upper_bound(double rate, const Size& size) const {
    const double padded = (rate * size.held_out + size.heaviest) / (size.held_out + size.heaviest);
    return rate_of(angle_of(padded) + bound_angle(size));
  }

  /// For one rate under a cap of `room`; a floor is a cap on 1 − rate. `drift` is the angle by
  /// which the held-out rate may be worse than that of training.
  [[nodiscard]] double margin_of_one(double room, const Size& size, double drift) const {
    const double padded = rate_of(angle_of(room) - bound_angle(size));
    const double certified = padded - (1 - padded) * size.heaviest / size.held_out;
    const double angle = certified > 0 ? angle_of(certified) - drift : certified;
    return room - (angle > 0 ? rate_of(angle) : angle);
  }

  /// `caution` is 1 to allow for noise, or 0. In a comparison, the two smallest groups set the
  /// margin.
  [[nodiscard]] double margin(const Limit& limit, const std::vector<Rate>& rates,
                              const Measured& measured, double growth, double caution) const {
    const double z = caution * noise_quantile_;
    std::array<Size, 2> sizes{Size{HUGE_VAL, 0, 0}, Size{HUGE_VAL, 0, 0}};
    for (const Index k : limit.rates) {
      const double rows =
          std::max(growth * measured.among[k] * rates[k].effective_rows_per_weight, 1e-3);
      if (rows < sizes[1].training) {
        sizes[1] = {rows, std::max(rows * held_out_, 1e-3),
                    rates[k].heaviest * rates[k].effective_rows_per_weight};
        std::ranges::sort(sizes, {}, &Size::training);
      }
    }
    if (!limit.compares()) {
      return margin_of_one(limit.room_at(limit.level), sizes[0], z * sizes[0].noise() / 2);
    }
    const auto [lowest, highest] = limit.extremes(measured.rates);
    const double rate = (measured.rates[lowest] + measured.rates[highest]) / 2;
    const auto half_width = [&](const Size& size) {
      return (upper_bound(rate, size) + upper_bound(1 - rate, size) - 1) / 2;
    };
    const bool is_ratio = limit.form == Limit::Form::ratio;
    const double share = is_ratio ? limit.level : 1;
    const double distance =
        std::hypot(half_width(sizes[0]), share * half_width(sizes[1])) +
        z * std::sqrt(rate * (1 - rate)) * std::hypot(sizes[0].noise(), share * sizes[1].noise());
    return is_ratio ? distance / std::max(measured.rates[highest], 1e-9) : distance;
  }

  double held_out_;
  double bound_quantile_;
  double noise_quantile_;
};

}  // namespace pmqs::classifier

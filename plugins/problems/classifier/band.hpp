#pragma once

#include <algorithm>
#include <vector>

#include "limit.hpp"

namespace pmqs::classifier {

/// Where the rates of a limit should lie. For a comparison it is the interval of the allowed width
/// that is nearest to all of them, so the violation falls when any one outlier moves inwards.
class Band {
 public:
  Band(const Limit& limit, const Vector& rates, double aim) : limit_(&limit), aim_(aim) {
    if (!limit.compares()) {
      return;
    }
    // Rates that lie exactly `aim` apart may break the limit by their rounding.
    aim_ = std::clamp(limit.moved_inwards(aim, 2 * rounding), 0.0, 1.0);
    const bool is_ratio = limit.form == Limit::Form::ratio;
    const auto low_for = [&](double high) { return is_ratio ? high * aim_ : high - aim_; };
    // The sum of the distances is least where as many rates lie below the band as above it.
    thread_local std::vector<double> ends;
    ends.clear();
    for (const Index k : limit.rates) {
      ends.insert(ends.end(), {rates[k], low_for(rates[k])});
    }
    const auto middle = ends.begin() + std::ssize(limit.rates);
    std::ranges::nth_element(ends, middle);
    low_ = std::midpoint(*std::max_element(ends.begin(), middle), *middle);
    high_ = is_ratio ? low_ / std::max(aim_, rounding) : low_ + aim_;
  }

  [[nodiscard]] double violation(double rate) const {
    if (!limit_->compares()) {
      return std::max(limit_->excess(rate, aim_), 0.0);
    }
    const auto excess = [&](double low, double high) {
      return limit_->excess(pmqs::rates::bounded_value(limit_->form, low, high), aim_);
    };
    const double found = std::max(excess(rate, high_), excess(low_, rate));
    return found > rounding ? std::max(found, least_violation) : 0;
  }

 private:
  static constexpr double rounding = 1e-9;
  static constexpr double least_violation =
      1e-5;  ///< which a penalty can still outweigh a row with

  const Limit* limit_;
  double aim_;
  double low_ = 0;
  double high_ = 0;
};

}  // namespace pmqs::classifier

#pragma once

#include <cmath>
#include <vector>

#include "pmqs/random.hpp"
#include "requirements.hpp"

namespace pmqs::classifier {

/// What a limit's value will be on very many new rows.
struct Forecast {
  double mean;
  double deviation;
};

/// `unseen` has the rates of the leave-one-out scores. Each differs from the true rate by the noise
/// of its rows, which also drives the highest and the lowest of several rates apart.
inline Forecast forecast_of(const Limit& limit, const std::vector<Rate>& rates,
                            const Measured& unseen) {
  const auto rows_of = [&](Index k) {
    return unseen.among[k] * rates[k].effective_rows_per_weight;
  };
  const auto deviation_of = [&](Index k, double rate) {
    const double padded = (rate * rows_of(k) + 1) / (rows_of(k) + 2);
    return std::sqrt(padded * (1 - padded) / (rows_of(k) + 1));
  };
  if (!limit.compares()) {  // it matters only if the true rate is near the level
    return {unseen.rates[limit.rates[0]], deviation_of(limit.rates[0], limit.level)};
  }
  const Index pairs = std::clamp<Index>(4000 / std::ssize(limit.rates), 32, 1000);
  Eigen::ArrayXXd lowest = Eigen::ArrayXXd::Ones(2, pairs);
  Eigen::ArrayXXd highest = Eigen::ArrayXXd::Zero(2, pairs);
  Random random(0);
  for (const Index k : limit.rates) {
    const double deviation = deviation_of(k, unseen.rates[k]);
    for (Index pair = 0; pair < pairs; ++pair) {
      const Eigen::Array2d drawn =
          (unseen.rates[k] + deviation * random.normal() * Eigen::Array2d(1, -1)).max(0).min(1);
      lowest.col(pair) = lowest.col(pair).min(drawn);
      highest.col(pair) = highest.col(pair).max(drawn);
    }
  }
  const Eigen::ArrayXXd values = lowest.binaryExpr(highest, [&](double low, double high) {
    return pmqs::rates::bounded_value(limit.form, low, high);
  });
  return {values.mean(), std::sqrt((values - values.mean()).square().mean())};
}

}  // namespace pmqs::classifier

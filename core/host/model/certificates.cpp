#include "host/model/certificates.hpp"

#include <algorithm>
#include <cmath>

namespace pmqs::host::model {
namespace {

/// A rate, and how far its one-sided bounds lie from it.
struct Estimate {
  double rate;
  double below;
  double above;

  Estimate(const Sample& seen, double risk)
      : rate(seen.weights.value()),
        below(rate - lower_bound(seen, risk)),
        above(upper_bound(seen, risk) - rate) {}
};

/// An upper bound on high − low. The two distances add in squares (Newcombe, 1998).
double gap_bound(const Estimate& low, const Estimate& high) {
  return high.rate - low.rate + std::sqrt(high.above * high.above + low.below * low.below);
}

/// The ρ at which the like lower bound on low − ρ · high is 0 (Donner and Zou, 2012).
double ratio_bound(const Estimate& low, const Estimate& high) {
  const double a = high.rate * high.rate - high.above * high.above;
  const double b = low.rate * high.rate;
  const double c = low.rate * low.rate - low.below * low.below;
  return c > 0 ? c / (b + std::sqrt(b * b - a * c)) : 0;
}

/// The worst over the pairs of groups. It can be wrong only if it is for the pair that is truly the
/// worst, so the pairs need not share the risk.
double bound_of(const Limit& limit, std::span<const Sample> seen, double risk) {
  if (!rates::compares(limit.form)) {
    return (limit.form == Limit::Form::cap ? upper_bound : lower_bound)(seen[0], risk);
  }
  const bool is_gap = limit.form == Limit::Form::gap;
  std::vector<Estimate> groups;
  for (const Sample& each : seen) {
    if (each.weights.rows == 0) {
      return is_gap ? 1 : 0;
    }
    groups.emplace_back(each, risk);
  }
  double worst = is_gap ? 0 : 1;
  for (const Estimate& high : groups) {
    for (const Estimate& low : groups) {
      if (&low != &high) {
        worst = is_gap ? std::max(worst, gap_bound(low, high))
                       : std::min(worst, ratio_bound(low, high));
      }
    }
  }
  return std::min(worst, 1.0);
}

/// The size to which the smaller groups must grow for these rates to be certified. 0 if they need
/// not, and empty if no practical size will do.
std::optional<double> rows_needed(const Limit& limit, std::span<const Sample> seen,
                                  std::span<const double> rates, double risk) {
  constexpr std::size_t most_rows = 10'000'000;
  const auto suffice = [&](std::size_t least) {
    std::vector<Sample> grown;
    for (std::size_t k = 0; k < seen.size(); ++k) {
      const double rows = std::max(seen[k].rows.rows, static_cast<double>(least));
      grown.push_back(seen[k].resized(rows, rates[k]));
    }
    return limit.allows(bound_of(limit, grown, risk));
  };
  if (suffice(0)) {
    return 0;
  }
  return suffice(most_rows) ? std::optional<double>(first_where(0, most_rows, suffice))
                            : std::nullopt;
}

double fewest_rows(std::span<const Sample> seen) {
  return std::ranges::min(seen, {}, [](const Sample& each) { return each.rows.rows; }).rows.rows;
}

}  // namespace

double risk_of_each(std::span<const Limit> limits, double confidence) {
  return (1 - confidence) / static_cast<double>(std::max<std::size_t>(limits.size(), 1));
}

Certificate certify(const Limit& limit, std::span<const Sample> seen, double risk) {
  Certificate found{.bound = bound_of(limit, seen, risk), .rows = fewest_rows(seen)};
  if (limit.allows(found.bound)) {
    found.verdict = Certificate::Verdict::certified;
    return found;
  }
  Fraction pooled;
  for (const Sample& each : seen) {
    pooled = {pooled.count + each.weights.count, pooled.rows + each.weights.rows};
  }
  const double common_rate = pooled.rows > 0 ? pooled.value() : 0.5;
  const double perfect_rate = limit.form == Limit::Form::cap ? 0 : 1;
  std::vector<double> rates(seen.size(), rates::compares(limit.form) ? common_rate : perfect_rate);
  found.rows_needed = rows_needed(limit, seen, rates, risk).value_or(0);
  if (found.rows_needed > 0 || found.rows == 0) {
    found.verdict = Certificate::Verdict::too_few_rows;
    return found;
  }
  std::ranges::transform(seen, rates.begin(),
                         [](const Sample& each) { return each.weights.value(); });
  found.rows_needed = rows_needed(limit, seen, rates, risk).value_or(0);
  return found;
}

Certificate withhold(const Limit& limit, std::span<const Sample> seen, std::string reason) {
  return {.bound = rates::is_from_below(limit.form) ? 0.0 : 1.0,
          .rows = fewest_rows(seen),
          .withheld = std::move(reason)};
}

}  // namespace pmqs::host::model

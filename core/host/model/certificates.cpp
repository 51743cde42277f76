#include "host/model/certificates.hpp"

#include <algorithm>
#include <cmath>

namespace pmqs::host::model {
namespace {

/// The worst value that the groups' intervals allow.
double bound_of(const Limit& limit, std::span<const Sample> seen, double risk) {
  if (!rates::compares(limit.form)) {
    return (limit.form == Limit::Form::cap ? upper_bound : lower_bound)(seen[0], risk);
  }
  std::vector<double> lower(seen.size());
  std::ranges::transform(seen, lower.begin(),
                         [=](const Sample& each) { return lower_bound(each, risk); });
  double gap = 0;
  double ratio = 1;
  for (std::size_t high = 0; high < seen.size(); ++high) {
    const double upper = upper_bound(seen[high], risk);
    for (std::size_t low = 0; low < seen.size(); ++low) {
      if (low != high) {
        gap = std::max(gap, upper - lower[low]);
        ratio = std::min(ratio, lower[low] / upper);
      }
    }
  }
  return limit.form == Limit::Form::gap ? gap : ratio;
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
  std::size_t bounds = 0;
  for (const Limit& limit : limits) {
    bounds += rates::bound_count(limit.form, limit.groups.size());
  }
  return (1 - confidence) / std::max<std::size_t>(bounds, 1);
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

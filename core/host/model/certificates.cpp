#include "host/model/certificates.hpp"

#include <algorithm>
#include <array>
#include <boost/math/special_functions/erf.hpp>
#include <cmath>
#include <numbers>

namespace pmqs::host::model {
namespace {

/// The ways to share a normal deviation z between two rates, as z·cos θ and z·sin θ.
constexpr std::size_t angles = 5;
using ByAngle = std::array<double, angles>;

/// The risk of z·sin θ. Their polygon is drawn around the circle of radius z.
ByAngle shared_risks(double risk) {
  constexpr double step = std::numbers::pi / 2 / (angles - 1);
  const double radius = boost::math::erfc_inv(2 * std::min(risk, 0.5)) / std::cos(step / 2);
  ByAngle risks{};
  for (std::size_t k = 0; k < angles; ++k) {
    risks[k] = std::erfc(radius * std::sin(step * static_cast<double>(k))) / 2;
  }
  return risks;
}

/// For a pair of groups, the worst value at which the two exact tests' normal deviations add in
/// squares to z². The worst pair's bound can be wrong only if that of the truly worst pair is, so
/// the pairs need not share the risk.
double bound_of(const Limit& limit, std::span<const Sample> seen, double risk) {
  if (!rates::compares(limit.form)) {
    return (limit.form == Limit::Form::cap ? upper_bound : lower_bound)(seen[0], risk);
  }
  const bool is_gap = limit.form == Limit::Form::gap;
  const ByAngle risks = shared_risks(risk);
  double worst = is_gap ? 0 : 1;
  std::vector<double> lower(seen.size());
  for (std::size_t k = 0; k < angles; ++k) {
    std::ranges::transform(seen, lower.begin(), [&](const Sample& each) {
      return lower_bound(each, risks[angles - 1 - k]);
    });
    for (std::size_t high = 0; high < seen.size(); ++high) {
      const double upper = upper_bound(seen[high], risks[k]);
      for (std::size_t low = 0; low < seen.size(); ++low) {
        if (low != high) {
          worst =
              is_gap ? std::max(worst, upper - lower[low]) : std::min(worst, lower[low] / upper);
        }
      }
    }
  }
  return worst;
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

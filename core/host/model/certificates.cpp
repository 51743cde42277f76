#include "host/model/certificates.hpp"

#include <algorithm>
#include <boost/math/special_functions/beta.hpp>
#include <cmath>

namespace pmqs::host::model {
namespace {

using InDoubles = boost::math::policies::policy<boost::math::policies::promote_double<false>>;

/// The least whole number in [low, high) at which `holds`, which must stay true from there on; or
/// `high`.
template <class Predicate>
std::size_t first_where(std::size_t low, std::size_t high, Predicate holds) {
  while (low < high) {
    const std::size_t middle = low + (high - low) / 2;
    if (holds(middle)) {
      high = middle;
    } else {
      low = middle + 1;
    }
  }
  return low;
}

/// The worst value that the groups' intervals allow.
double bound_of(const Limit& limit, std::span<const Fraction> seen, double risk) {
  if (limit.form == Limit::Form::cap) {
    return upper_bound(seen[0], risk);
  }
  std::vector<double> lower(seen.size());
  std::ranges::transform(seen, lower.begin(),
                         [=](Fraction each) { return lower_bound(each, risk); });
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
std::optional<double> rows_needed(const Limit& limit, std::span<const Fraction> seen,
                                  std::span<const double> rates, double risk) {
  constexpr std::size_t most_rows = 10'000'000;
  const auto suffice = [&](std::size_t least) {
    std::vector<Fraction> grown;
    for (std::size_t k = 0; k < seen.size(); ++k) {
      const double rows = std::max(seen[k].rows, static_cast<double>(least));
      grown.push_back({rates[k] * rows, rows});
    }
    return limit.allows(bound_of(limit, grown, risk));
  };
  if (suffice(0)) {
    return 0;
  }
  return suffice(most_rows) ? std::optional<double>(first_where(0, most_rows, suffice))
                            : std::nullopt;
}

}  // namespace

// The p at which P(Binomial(rows, p) ≤ count) = 1 − I_p(count + 1, rows − count) is the risk.
double upper_bound(Fraction seen, double risk) {
  if (seen.count >= seen.rows) {
    return 1;
  }
  double low = 0;
  double high = 1;
  for (int halving = 0; halving < 50; ++halving) {
    const double p = (low + high) / 2;
    (boost::math::ibetac(seen.count + 1, seen.rows - seen.count, p, InDoubles()) > risk ? low
                                                                                        : high) = p;
  }
  return high;
}

double lower_bound(Fraction seen, double risk) {
  return 1 - upper_bound({seen.rows - seen.count, seen.rows}, risk);
}

// P(Binomial(n, 1 − level) ≥ k) ≤ risk says that n − k errors in n rows certify the level.
std::optional<std::size_t> threshold_rank(std::size_t rows, double level, double risk) {
  const std::size_t rank = first_where(1, rows + 1, [=](std::size_t k) {
    return upper_bound({static_cast<double>(rows - k), static_cast<double>(rows)}, risk) <= level;
  });
  return rank <= rows ? std::optional(rank) : std::nullopt;
}

double risk_of_each(std::span<const Limit> limits, double confidence) {
  std::size_t bounds = 0;
  for (const Limit& limit : limits) {
    bounds += limit.form == Limit::Form::cap ? 1 : 2 * limit.groups.size();
  }
  return (1 - confidence) / std::max<std::size_t>(bounds, 1);
}

Certificate certify(const Limit& limit, std::span<const Fraction> seen, double risk) {
  Certificate found{.bound = bound_of(limit, seen, risk),
                    .rows = std::ranges::min(seen, {}, &Fraction::rows).rows};
  if (limit.allows(found.bound)) {
    found.verdict = Certificate::Verdict::certified;
    return found;
  }
  Fraction pooled;
  for (const Fraction& each : seen) {
    pooled = {pooled.count + each.count, pooled.rows + each.rows};
  }
  const double common_rate = pooled.rows > 0 ? pooled.value() : 0.5;
  std::vector<double> rates(seen.size(), limit.form == Limit::Form::cap ? 0 : common_rate);
  found.rows_needed = rows_needed(limit, seen, rates, risk).value_or(0);
  if (found.rows_needed > 0 || found.rows == 0) {
    found.verdict = Certificate::Verdict::too_few_rows;
    return found;
  }
  std::ranges::transform(seen, rates.begin(), &Fraction::value);
  found.rows_needed = rows_needed(limit, seen, rates, risk).value_or(0);
  return found;
}

}  // namespace pmqs::host::model

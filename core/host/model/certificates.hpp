#pragma once

#include <optional>

#include "host/model/rates.hpp"

/// What held-out rows prove about new rows from the same source.
namespace pmqs::host::model {

/// One-sided Clopper–Pearson bounds, each wrong with probability at most `risk`.
double upper_bound(Fraction seen, double risk);
double lower_bound(Fraction seen, double risk);

/// The smallest rank k with P(Binomial(rows, 1 − level) ≥ k) ≤ risk (Tong, Feng and Li 2018): above
/// the k-th lowest score of that many negatives, the false-positive rate is at most `level`.
std::optional<std::size_t> threshold_rank(std::size_t rows, double level, double risk);

/// The risk of each one-sided bound, so that all hold together with this confidence.
double risk_of_each(std::span<const Limit> limits, double confidence);

struct Certificate {
  enum class Verdict : std::uint8_t { certified, not_certified, too_few_rows };

  Verdict verdict = Verdict::not_certified;
  double bound = 0;  ///< from above, or for a ratio from below
  double rows = 0;   ///< that the rate counts, in the smallest group
  /// In each group, or 0. With too few rows, for the best outcome: no errors, or equal rates. If
  /// not certified, for the rates that were seen.
  double rows_needed = 0;

  [[nodiscard]] const char* verdict_name() const {
    return verdict == Verdict::certified       ? "certified"
           : verdict == Verdict::not_certified ? "not certified"
                                               : "too few rows";
  }
};

/// `seen` has the held-out count of each of the limit's groups.
Certificate certify(const Limit& limit, std::span<const Fraction> seen, double risk);

}  // namespace pmqs::host::model

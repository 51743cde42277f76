#pragma once

#include <optional>

#include "host/model/bounds.hpp"

/// What held-out rows prove about new rows from the same source.
namespace pmqs::host::model {

/// The risk of each limit's bound, so that all hold together with this confidence.
double risk_of_each(std::span<const Limit> limits, double confidence);

struct Certificate {
  enum class Verdict : std::uint8_t { certified, not_certified, too_few_rows };

  Verdict verdict = Verdict::not_certified;
  double bound = 0;  ///< on the side of the limit
  double rows = 0;   ///< that the rate counts, in the smallest group
  /// The rows that each group would need for a certificate, or 0. Under `too_few_rows` it assumes
  /// a perfect rate, or equal ones. Under `not_certified` it assumes the rates that were seen.
  double rows_needed = 0;
  std::string withheld = {};  ///< why the rows prove nothing, or empty

  [[nodiscard]] bool holds() const { return verdict == Verdict::certified; }
  [[nodiscard]] const char* verdict_name() const {
    return verdict == Verdict::certified       ? "certified"
           : verdict == Verdict::not_certified ? "not certified"
                                               : "too few rows";
  }
};

/// `seen` has the held-out rows of each of the limit's groups.
Certificate certify(const Limit& limit, std::span<const Sample> seen, double risk);

/// For rows that are no fair sample. Its bound is one that any model meets.
Certificate withhold(const Limit& limit, std::span<const Sample> seen, std::string reason);

}  // namespace pmqs::host::model

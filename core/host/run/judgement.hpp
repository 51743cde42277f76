#pragma once

#include <optional>
#include <string>

#include "host/run/ending.hpp"

namespace pmqs::host {

struct Standard {
  bool host_tests;  ///< the algorithm has no stopping test, so it claims nothing
  /// With Steering: the real requirements that are not met. They alone then decide feasibility.
  std::optional<std::string> unmet;
};

/// Algorithms from before the table "claim/1" make theirs in counters, which leave the remarks.
Claim take_claim(const Algorithm& algorithm, Remarks& remarks);

/// Each residual gets its `own` tolerance, or else the `common` one. Without that none is tested.
void set_tolerances(double common, const Tolerances& own, RunResult& result);

/// The ending to report. `converged` stands only on the residuals that the host itself found at
/// the returned point or, after a test of the gap, on the constraints that it found there.
Ending judge(Ending ending, const RunResult& assessed, const Standard& standard);

}  // namespace pmqs::host

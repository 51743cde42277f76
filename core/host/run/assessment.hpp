#pragma once

#include <optional>

#include "host/run/monitor.hpp"

namespace pmqs::host {

struct AssessmentPlan {
  int threads;
  bool converged;  ///< as the algorithm claims
  /// On a stream, take as many samples as the run did, and not a small share of that.
  bool thorough;
};

/// Writes the returned point into `result`, with the functions and KKT residuals evaluated there.
///
/// That is `chosen`, or without it the algorithm's answer or, if the problem is not finite there,
/// the last point where it was. Then, or if no point can be evaluated, it throws the first fault
/// once `result` is filled.
void assess_answer(Assembly& assembly, Monitor& monitor, const AssessmentPlan& plan,
                   const std::optional<Vector>& chosen, RunResult& result);

}  // namespace pmqs::host

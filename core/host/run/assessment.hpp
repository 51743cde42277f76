#pragma once

#include <optional>

#include "host/run/monitor.hpp"

namespace pmqs::host {

/// Writes the returned point into `result`, with the functions and KKT residuals evaluated there.
///
/// That is `chosen`, or without it the algorithm's answer or, if the problem is not finite there,
/// the last point where it was. Then, or if no point can be evaluated, it throws the first fault
/// once `result` is filled.
void assess_answer(Assembly& assembly, Monitor& monitor, int threads,
                   const std::optional<Vector>& chosen, bool converged, RunResult& result);

}  // namespace pmqs::host

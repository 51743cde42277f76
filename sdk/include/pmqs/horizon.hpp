#pragma once

#include <algorithm>
#include <cstdint>

#include "pmqs/host.hpp"

namespace pmqs {

/// The T of a schedule whose steps cost `step_cost` evaluations: `stop.iterations`, or else what
/// fits in `stop.passes`, or else 30 passes and at least 10,000 steps.
inline std::int64_t horizon(const Settings& settings, std::int64_t step_cost) {
  const std::int64_t cost = std::max<std::int64_t>(step_cost, 1);
  if (settings.max_iterations > 0) {
    return settings.max_iterations;
  }
  if (settings.max_evaluations > 0) {
    return std::max<std::int64_t>(settings.max_evaluations / cost, 1);
  }
  return std::max<std::int64_t>(30 * settings.pass_size / cost, 10000);
}

}  // namespace pmqs

// What an algorithm plans a run with.
#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <span>

#include "pmqs/host.hpp"

namespace pmqs {

/// The run's first point, which lies in X0.
inline Vector start_of(const Host& host) {
  const pmqs_vector start = host.settings().start;
  return VectorView(start.data, start.size);
}

/// The run's first multipliers: zeros, unless the start is warm.
inline Vector start_multipliers_of(const Host& host) {
  const pmqs_vector multipliers = host.settings().start_multipliers;
  return VectorView(multipliers.data, multipliers.size);
}

/// The evaluations in one estimate on a sampled batch. Without strata that is one.
inline std::int64_t batch_cost(std::span<const std::int64_t> sizes) {
  return std::max<std::int64_t>(std::reduce(sizes.begin(), sizes.end()), 1);
}

/// The T of a schedule whose steps cost `step_cost` evaluations: `stop.iterations`, or else what
/// fits in `stop.passes` or `stop.samples`, or else 30 passes and at least 10,000 steps.
inline std::int64_t horizon(const Settings& settings, std::int64_t step_cost) {
  if (settings.max_iterations > 0) {
    return settings.max_iterations;
  }
  if (settings.max_evaluations > 0) {
    return std::max<std::int64_t>(settings.max_evaluations / step_cost, 1);
  }
  return std::max<std::int64_t>(30 * settings.pass_size / step_cost, 10000);
}

}  // namespace pmqs

#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

#include "pmqs/estimator.hpp"

namespace pmqs::host {

/// A stream is judged on fresh samples, in groups whose spread gives the standard errors.
inline constexpr int stream_groups = 64;

/// The evaluations of a batch. A problem without strata takes one.
inline std::int64_t cost_of(const Shape& shape, std::span<const std::int64_t> sizes) {
  std::int64_t cost = 0;
  for (std::size_t k = 0; k < sizes.size(); ++k) {
    cost += sizes[k] == Batch::whole ? shape.strata[k].size : sizes[k];
  }
  return std::max<std::int64_t>(cost, 1);
}

/// How `stop.samples` is shared. All are 0 without it.
struct SampleBudget {
  std::int64_t trace = 0;
  std::int64_t group_size = 0;  ///< of each stream, in the last measurement
  std::int64_t measurement = 0;
  std::int64_t algorithm = 0;  ///< below 1 if the others leave nothing

  SampleBudget() = default;
  SampleBudget(const Shape& shape, std::int64_t samples) : trace(samples / 50) {
    const std::int64_t streams = std::ranges::count_if(shape.strata, &Stratum::is_stream);
    group_size =
        streams > 0 ? std::max<std::int64_t>(samples / 25 / stream_groups / streams, 1) : 0;
    measurement =
        (streams > 0 ? stream_groups : 1) * cost_of(shape, fullest_sizes(shape, group_size));
    algorithm = samples - trace - measurement;
  }

  [[nodiscard]] bool is_set() const { return measurement > 0; }

  // `spent` is the algorithm's evaluations so far.

  /// The last measurement, and as many more as fit in what the algorithm has left.
  [[nodiscard]] std::int64_t measurements(std::int64_t spent) const {
    return 1 + (algorithm - spent) / measurement;
  }

  /// The trace's share is spread over the run.
  [[nodiscard]] std::int64_t trace_so_far(std::int64_t spent) const {
    const double done = static_cast<double>(spent) / static_cast<double>(algorithm);
    return static_cast<std::int64_t>(static_cast<double>(trace) * (0.25 + 0.75 * done));
  }
};

}  // namespace pmqs::host

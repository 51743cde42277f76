#pragma once

#include <cstdint>

#include "host/ranks/ranks.hpp"
#include "pmqs/oracle.hpp"

namespace pmqs::host {

class LentData;

/// A problem with what the host needs to sample it. All of it outlives the estimators.
struct SampledProblem {
  const Oracle* oracle = nullptr;
  const Hessians* hessians = nullptr;  ///< may be null
  const LentData* data = nullptr;      ///< may be null
  Shape shape = {};
  const Remainders* remainders = nullptr;  ///< may be null
  std::int64_t block_size = 0;  ///< the most samples in one call; 0 for what suits the cache
  Ranks ranks = {};

  /// Whether the host cannot tell on which rank a sample's rows lie. Then all ranks evaluate it.
  [[nodiscard]] bool may_read_any_row(const Stratum& stratum) const {
    return !ranks.is_alone() && data != nullptr && stratum.row_set == 0;
  }
};

}  // namespace pmqs::host

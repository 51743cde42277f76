#pragma once

#include <cmath>
#include <cstdint>
#include <optional>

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
  const WeightedGradients* weighted = nullptr;  ///< may be null
  std::optional<double> ridge = {};             ///< of a MarginModel
  const RowCurvatures* curvatures = nullptr;    ///< may be null

  /// Whether a pass with every gradient is too dear to be made only for watching a run. A model of
  /// known curvature is a linear one, whose passes are quick.
  [[nodiscard]] bool is_large_model() const {
    constexpr Index many_variables = 1000;
    return weighted != nullptr && shape.dimension >= many_variables &&
           std::isnan(shape.bounds.objective_modulus) && !shape.has_stream();
  }

  /// Whether the host cannot tell on which rank a sample's rows lie. Then all ranks evaluate it.
  [[nodiscard]] bool may_read_any_row(const Stratum& stratum) const {
    return !ranks.is_alone() && data != nullptr && stratum.row_set == 0;
  }
};

}  // namespace pmqs::host

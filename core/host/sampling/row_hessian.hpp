#pragma once

#include <vector>

#include "host/data/features/feature_matrix.hpp"
#include "host/sampling/sampled_problem.hpp"
#include "pmqs/estimator.hpp"

namespace pmqs::host {

/// The same on all ranks, which must call it together.
HessianBlocks plan_hessian(const SampledProblem& problem);

/// Some of this rank's rows, with a column of curvatures for each margin.
struct CurvedRows {
  std::vector<std::uint64_t> rows;
  std::vector<std::uint64_t> places;  ///< of those rows in the feature matrix
  Matrix curvatures;
};

/// Each margin's Σ curvature · aaᵀ over the rows of all `ranks`. See Estimator::estimate_hessian.
struct RowHessian {
  const FeatureMatrix& features;
  Ranks ranks;
  Lanes lanes;
  int threads;

  /// Keeps each row of each margin by chance, and divides its curvature by that chance. The others
  /// get 0. `ridge` is the part of the Hessian that does not come from rows.
  void thin_out(std::span<CurvedRows> parts, RowChoice choice, double ridge, Index margins) const;

  void sum(std::span<const CurvedRows> parts, Eigen::Map<Matrix> blocks) const;
};

}  // namespace pmqs::host

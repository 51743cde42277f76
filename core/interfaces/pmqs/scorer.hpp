#pragma once

#include "pmqs/views.hpp"

namespace pmqs {

/// The rows to be scored, as the matrix A of their scaled features and any intercept.
class FeatureRows {
 public:
  virtual ~FeatureRows() = default;

  [[nodiscard]] virtual Index count() const = 0;
  [[nodiscard]] virtual Index features() const = 0;

  /// products = A x.
  virtual void multiply(VectorIn x, VectorOut products) const = 0;
  virtual void copy_row(Index row, VectorOut features) const = 0;
};

/// Scores rows from a model's stored weights, long after the problem that trained them is gone. Its
/// Host lends it nothing but the log.
///
/// Calls are pure and concurrent, and a row's scores must not depend on the other rows.
class ModelScorer {
 public:
  virtual ~ModelScorer() = default;

  [[nodiscard]] virtual Index weight_count(Index features) const = 0;

  /// For each row. The first is the one that is held against the threshold.
  [[nodiscard]] virtual Index score_count() const { return 1; }

  /// Sets every entry of `scores`, which has a column for each score.
  virtual void score(const FeatureRows& rows, VectorIn weights,
                     Eigen::Map<Matrix>& scores) const = 0;
};

}  // namespace pmqs

#pragma once

#include <span>

#include "pmqs/estimator.hpp"

namespace pmqs {

/// A borrowed symmetric matrix that keeps its structure. `Symmetric{}` is zero.
using Symmetric = pmqs_symmetric;

/// Step 1 of PMQSopt: the choice of the Σ_i.
class Curvature {
 public:
  virtual ~Curvature() = default;

  /// Sets matrices[i + 1] to the Σ of constraint i; all arrive as zero. What they point to stays
  /// valid until the next call. Returns true if matrices[0] is set too: then Σ₀ = τI + matrices[0]
  /// in place of the default τI − Σ λ_i Σ_i.
  virtual bool select(VectorIn x, Batch batch, std::span<Symmetric> matrices) = 0;
};

}  // namespace pmqs

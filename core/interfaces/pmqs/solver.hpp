#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

#include "pmqs/curvature.hpp"
#include "pmqs/projector.hpp"

namespace pmqs {

/// Equation (5.2). With d = x − center and q_i(d) = G_i + c_iᵀd + ½ dᵀΣ_i d, minimise over X0
///
///   φ(d) = c₀ᵀd + ½ dᵀΣ₀d + α/2 ‖d‖² + Σ [λ_i + σ_i q_i(d)]₊² / (2σ_i).
///
/// An equality has no [·]₊. X0 and the sizes may differ from call to call: an algorithm may add
/// constraints of its own, or free variables.
struct Subproblem {
  Projector& domain;                      ///< X0
  VectorView center;                      ///< xᵗ, in X0
  VectorView constraint_values;           ///< G_i
  MatrixView gradients;                   ///< c₀, then the c_i
  std::span<const Symmetric> curvatures;  ///< Σ₀, then the Σ_i
  VectorView multipliers;                 ///< λ_i
  VectorView penalties;                   ///< σ_i
  std::span<const std::uint8_t> equality;
  double proximal_weight;  ///< α

  /// [λ_i + σ_i q]₊, for the value q of constraint i's model.
  [[nodiscard]] double updated_multiplier(Index i, double model) const {
    const double shifted = multipliers[i] + penalties[i] * model;
    return equality[i] != 0 ? shifted : std::max(shifted, 0.0);
  }
};

struct SolveReport {
  std::int64_t iterations = 0;
  bool converged = false;
};

/// Step 2 of PMQSopt.
class Solver {
 public:
  virtual ~Solver() = default;

  /// Writes the minimiser, which lies in X0, and the multipliers [λ_i + σ_i q_i]₊ there. Short of
  /// its tolerance it writes the best it has, and says so.
  virtual SolveReport solve(const Subproblem& subproblem, VectorOut x, VectorOut multipliers) = 0;
};

}  // namespace pmqs

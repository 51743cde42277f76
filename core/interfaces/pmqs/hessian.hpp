#pragma once

#include "pmqs/curvature.hpp"

namespace pmqs {

/// Where the next subproblem is posed.
struct HessianPoint {
  VectorView x;
  VectorView multipliers;
  std::int64_t samples;  ///< in one evaluation there. Its cost is a guide to the model's own
  bool allows_diagonal;  ///< or else the largest entry of a diagonal stands for all
  /// False while the algorithm minimises a function of its own, such as the violation.
  bool is_of_problem;
  Batch batch = {};  ///< on which the gradients there were found
};

/// A move that the algorithm has accepted.
struct AcceptedMove {
  VectorView step;             ///< s
  VectorView gradient_change;  ///< y, of the Lagrangian with the new multipliers
  /// Mostly empty. A positive entry is the curvature of a variable that has next to no coupling to
  /// the others: all functions are linear in it, or it is next to a bound where they are not
  /// finite.
  VectorView known_curvatures;
  /// Powell's: the curvature along s should stay above this share of what it was.
  double damping;

  /// Powell's weight θ: the change θy + (1 − θ)Bs keeps that share. `assumed` is sᵀBs, `found` sᵀy.
  [[nodiscard]] static double kept_share(double assumed, double found, double damping) {
    return found < damping * assumed ? (1 - damping) * assumed / (assumed - found) : 1;
  }
};

/// A model of the Lagrangian's Hessian, which is Σ₀ + αI under the schedule `auto`. A run may have
/// several objects, one for each descent that is under way.
class HessianModel {
 public:
  virtual ~HessianModel() = default;

  /// Comes first, and whenever the model has misled the steps. Forgets all moves. `diagonal` is a
  /// positive guess, which makes the first step about as long as x.
  virtual void reset(const HessianPoint& point, VectorIn diagonal) = 0;

  /// `point` is where the move ends. sᵀy may be negative.
  virtual void update(const HessianPoint& point, const AcceptedMove& move) = 0;

  /// Positive definite, as is its part without the terms of rank one, and without a product
  /// callback. Those terms are dropped unless the run provides "solver.low_rank_objective". What
  /// it points to stays valid until the next call.
  virtual Symmetric matrix() = 0;

  /// A model that provides "hessian.factor" also has its matrix as RᵀR. Where X0 is free, the
  /// subproblem is then posed in the variables Rx, in which the matrix is the identity. `whiten`
  /// multiplies each column by R⁻ᵀ, and `unwhiten` multiplies by R⁻¹.
  virtual void whiten(Eigen::Map<Matrix> /*gradients*/) { throw lacks_factor(); }
  virtual void unwhiten(VectorOut /*step*/) { throw lacks_factor(); }

 private:
  static Error lacks_factor() {
    return {PMQS_FAILED, R"(the model provides "hessian.factor", so it needs whiten and unwhiten)"};
  }
};

}  // namespace pmqs

#pragma once

#include <cmath>
#include <ranges>
#include <vector>

#include "pmqs/hessian.hpp"

namespace pmqs {

/// BFGS updates of a multiple of the identity, as a product J₁ ⋯ J_m of matrices I + u sᵀ. The
/// updated matrix is that product times its transpose, so it is positive definite to any rounding.
class SecantFactor {
 public:
  void restart(double scale) {
    root_ = std::sqrt(scale);
    updates_.clear();
  }

  /// Returns ‖y − Bs‖ over ‖Bs‖, for the matrix B so far and in the norm of its inverse.
  double add(Vector step, Vector change, double damping) {
    multiply(step);
    whiten(change);
    const double assumed = dot(step, step);
    const double error = (change - step).norm() / std::sqrt(assumed);
    const double kept = AcceptedMove::kept_share(assumed, dot(step, change), damping);
    change = kept * change + (1 - kept) * step;
    const double stretch = std::sqrt(dot(step, change) / assumed);
    Vector direction = (change / stretch - step) / assumed;
    if (stretch > 0 && all_finite(direction)) {
      updates_.push_back({std::move(direction), std::move(step), stretch});
    }
    return error;
  }

  /// These three are as in BlockCholesky.
  void whiten(VectorOut vector) const {
    vector /= root_;
    for (const auto& [direction, step, stretch] : updates_) {
      wide_assign(vector, vector - (dot(step, vector) / stretch) * direction);
    }
  }
  void unwhiten(VectorOut vector) const {
    for (const auto& each : updates_ | std::views::reverse) {
      wide_assign(vector, vector - (dot(each.direction, vector) / each.stretch) * each.step);
    }
    vector /= root_;
  }
  void multiply(VectorOut vector) const {
    vector *= root_;
    for (const auto& [direction, step, stretch] : updates_) {
      wide_assign(vector, vector + dot(direction, vector) * step);
    }
  }

 private:
  struct Update {
    Vector direction;  ///< u
    Vector step;       ///< s
    double stretch;    ///< 1 + sᵀu
  };

  double root_ = 1;
  std::vector<Update> updates_;
};

}  // namespace pmqs

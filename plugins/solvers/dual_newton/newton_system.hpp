#pragma once

#include <numeric>
#include <span>
#include <vector>

#include "dual_function.hpp"
#include "reduced_system.hpp"

namespace pmqs::dual {

/// The Newton equations (AᵀR + diag(1/weight)) s = slope on the unknowns that are free to move,
/// with A from DualFunction::linearise and R = MA. Its memory only grows.
class NewtonSystem {
 public:
  /// Writes the step for all unknowns. A multiplier at zero that would turn negative stays put.
  void solve(DualFunction& dual, const DualPoint& point, std::span<const Index> unknowns,
             Vector& direction) {
    // The reduced system is the cheaper from about here on.
    const Index most_unreduced =
        std::max(dual.dimension(), std::min(3 * dual.dimension() / 2, largest_direct));
    reserve(dual, most_unreduced);
    free_.assign(unknowns.begin(), unknowns.end());
    while (std::ssize(free_) > most_unreduced && dual.weight(free_.back()) > 0) {
      direction.setZero(dual.size());
      reduced_.solve(dual, point, free_, direction);
      if (std::erase_if(free_, [&](Index j) { return is_blocked(dual, point, direction, j); }) ==
          0) {
        return;
      }
    }
    solve_unreduced(dual, point, free_, direction);
  }

 private:
  /// Above this many unknowns the matrix is not formed.
  static constexpr Index largest_direct = 200;

  static bool is_blocked(const DualFunction& dual, const DualPoint& point, const Vector& direction,
                         Index j) {
    return dual.is_bounded(j) && point.y[j] == 0 && direction[j] < 0;
  }

  /// Ahead of need, so that a later step with more active constraints allocates nothing.
  void reserve(const DualFunction& dual, Index most_unreduced) {
    free_.reserve(dual.size());
    make_room(dual.dimension(), std::min({dual.size(), most_unreduced, largest_direct}), true);
    if (dual.size() > most_unreduced) {
      reduced_.reserve(dual.dimension(), dual.size());
    }
  }

  void make_room(Index dimension, Index count, bool direct) {
    if (gradients_.cols() < count || gradients_.rows() != dimension) {
      gradients_.resize(dimension, count);
      responses_.resize(dimension, count);
      softness_.resize(count);
      solution_.resize(count);
      kept_.reserve(count);
    }
    if (direct && matrix_.cols() < count) {
      matrix_.resize(count, count);
      factors_.resize(count, count);
    }
  }

  void solve_unreduced(DualFunction& dual, const DualPoint& point, std::span<const Index> unknowns,
                       Vector& direction) {
    linearise(dual, point, unknowns);
    kept_.resize(unknowns.size());
    std::iota(kept_.begin(), kept_.end(), 0);
    const auto blocked = [&](Index k) { return is_blocked(dual, point, direction, unknowns[k]); };
    do {
      auto solution = solution_.head(std::ssize(kept_));
      for (Index k = 0; k < solution.size(); ++k) {
        solution[k] = point.slope[unknowns[kept_[k]]];
      }
      if (direct_) {
        eliminate(solution);
      } else {
        iterate(solution);
      }
      direction.setZero(dual.size());
      for (Index k = 0; k < solution.size(); ++k) {
        direction[unknowns[kept_[k]]] = solution[k];
      }
    } while (std::erase_if(kept_, blocked) > 0);
  }

  void linearise(DualFunction& dual, const DualPoint& point, std::span<const Index> unknowns) {
    const Index count = std::ssize(unknowns);
    direct_ = count <= largest_direct || dual.weight(unknowns.back()) < 0;
    make_room(dual.dimension(), count, direct_);
    for (Index k = 0; k < count; ++k) {
      dual.linearise(point, unknowns[k], gradients_.col(k));
      responses_.col(k) = gradients_.col(k);
      dual.respond(point, responses_.col(k));
      softness_[k] = 1 / dual.weight(unknowns[k]);
      for (Index l = 0; direct_ && l <= k; ++l) {
        matrix_(l, k) = dot(gradients_.col(l), responses_.col(k));
      }
    }
  }

  /// LDLᵀ in place, which Eigen's cannot do without allocating. It needs no pivoting: the matrix is
  /// positive definite but for the last unknowns, whose Schur complement is negative definite.
  void eliminate(VectorOut solution) {
    const Index count = solution.size();
    for (Index k = 0; k < count; ++k) {
      auto column = factors_.col(k);
      for (Index l = 0; l < k; ++l) {
        column[l] = matrix_(kept_[l], kept_[k]) - factors_.col(l).head(l).dot(column.head(l));
      }
      const double own = matrix_(kept_[k], kept_[k]);
      const double softness = softness_[kept_[k]];
      double pivot = own + softness;
      for (Index l = 0; l < k; ++l) {
        const double scaled = column[l] / factors_(l, l);
        pivot -= scaled * column[l];
        column[l] = scaled;
      }
      // Dependent gradients leave a pivot of rounding errors.
      const double least = 1e-14 * (std::abs(own) + std::abs(softness));
      column[k] = softness > 0 ? std::max({pivot, least, softness}) : std::min(pivot, -least);
      solution[k] -= column.head(k).dot(solution.head(k));
    }
    solution.array() /= factors_.diagonal().head(count).array();
    for (Index k = count - 1; k > 0; --k) {
      solution.head(k) -= solution[k] * factors_.col(k).head(k);
    }
  }

  /// Conjugate gradients, scaled by the penalties, for many unknowns and yet more variables.
  void iterate(VectorOut solution) {
    const Index count = solution.size();
    scratch_.resize(softness_.size(), 4);
    auto residual = scratch_.col(0).head(count);
    auto search = scratch_.col(1).head(count);
    auto product = scratch_.col(2).head(count);
    auto softness = scratch_.col(3).head(count);
    for (Index k = 0; k < count; ++k) {
      softness[k] = softness_[kept_[k]];
    }
    residual = solution;
    solution.setZero();
    search = residual.cwiseQuotient(softness);
    double error = residual.dot(search);
    const double goal = 1e-24 * error;
    for (Index round = 0; round < 2 * count && error > goal; ++round) {
      combined_.setZero(responses_.rows());
      for (Index k = 0; k < count; ++k) {
        combined_ += search[k] * responses_.col(kept_[k]);
      }
      for (Index k = 0; k < count; ++k) {
        product[k] = gradients_.col(kept_[k]).dot(combined_) + softness[k] * search[k];
      }
      const double length = error / search.dot(product);
      solution += length * search;
      residual -= length * product;
      const double previous = std::exchange(error, residual.dot(residual.cwiseQuotient(softness)));
      search = residual.cwiseQuotient(softness) + (error / previous) * search;
    }
  }

  ReducedSystem reduced_;
  std::vector<Index> free_;  ///< the unknowns that the reduced system has not found blocked
  bool direct_ = true;
  Matrix gradients_;  ///< A
  Matrix responses_;  ///< R
  Vector softness_;   ///< 1/weight
  Matrix matrix_;     ///< the upper triangle of AᵀR
  Matrix factors_;    ///< Lᵀ above D
  Vector solution_;
  Matrix scratch_;
  Vector combined_;
  std::vector<Index> kept_;  ///< positions in the list of unknowns
};

}  // namespace pmqs::dual

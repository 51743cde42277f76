#pragma once

#include <deque>

#include "pmqs/state.hpp"
#include "pmqs/symmetric.hpp"

namespace pmqs::pmqsopt {

/// A limited-memory BFGS matrix B, built from the moves between anchors and the changes of the
/// Lagrangian's gradient: a diagonal D plus two rank-one terms for each pair.
class SecantMatrix {
 public:
  /// Unless `learns_diagonal`, D is a multiple of I.
  SecantMatrix(Index dimension, bool learns_diagonal)
      : learns_diagonal_(learns_diagonal), diagonal_(Vector::Ones(dimension)), sum_(dimension) {}

  /// Forgets all pairs, and becomes a diagonal matrix: a multiple of I unless it learns diagonals.
  void reset(const Vector& diagonal) {
    pairs_.clear();
    diagonal_ = diagonal;
    rebuild();
  }

  /// Powell's damping keeps the curvature along the move at `least_share` of B's, or more.
  void add_pair(const Vector& move, Vector change, double least_share, Index memory) {
    const Vector expected = times(move);
    const double assumed = expected.dot(move);
    if (const double found = change.dot(move); found < least_share * assumed) {
      const double kept = (1 - least_share) * assumed / (assumed - found);
      change = kept * change + (1 - kept) * expected;
    }
    if (!(assumed > 0) || !update_diagonal(move, change)) {
      return;
    }
    pairs_.push_back({move, std::move(change)});
    while (std::ssize(pairs_) > memory) {
      pairs_.pop_front();
    }
    rebuild();
  }

  /// Each variable with a positive entry gets that curvature, and no coupling to the others.
  void decouple(const Vector& curvatures) {
    const auto chosen = curvatures.array() > 0;
    diagonal_ = chosen.select(curvatures, diagonal_);
    for (auto& [move, change] : pairs_) {
      move = chosen.select(0, move);
      change = chosen.select(0, change);
    }
    // What is left of a pair may bend down, or hardly at all.
    std::erase_if(pairs_, [&](const Pair& pair) {
      return !(pair.change.dot(pair.move) > steepest_fall * pair.move.cwiseAbs2().dot(diagonal_));
    });
    rebuild();
  }

  void learn_diagonal() { learns_diagonal_ = true; }
  [[nodiscard]] bool learns_diagonal() const { return learns_diagonal_; }
  [[nodiscard]] bool has_pairs() const { return !pairs_.empty(); }
  [[nodiscard]] const Vector& diagonal() const { return diagonal_; }

  /// B = floor · I + excess.
  [[nodiscard]] double floor() const { return floor_; }
  [[nodiscard]] Symmetric excess() { return sum_.view(); }

  void keep_state(State& state) {
    state(learns_diagonal_, pairs_, diagonal_);
    if (state.is_restoring()) {
      rebuild();
    }
  }

 private:
  static constexpr double steepest_fall = 1e-3;   ///< of D by one pair, which may be mostly noise
  static constexpr double widest_spread = 1e-16;  ///< of D; a smaller entry is lost in rounding
  static constexpr double least_curvature = 1e-200;  ///< products with its inverse stay finite
  static constexpr double shrinkage = 1e-10;         ///< so that rounding cannot make B indefinite

  struct Pair {
    Vector move;    ///< s
    Vector change;  ///< y

    void keep_state(State& state) { state(move, change); }
  };

  [[nodiscard]] Vector times(VectorIn vector) {
    Vector product = floor_ * vector;
    add_product(sum_.view(), vector, 1, product);
    return product;
  }

  /// Scales D so that yᵀD⁻¹y = sᵀD s, then keeps the diagonal of its BFGS update.
  bool update_diagonal(const Vector& move, const Vector& change) {
    const double curvature = change.dot(move);
    Vector updated = diagonal_ * std::sqrt(change.cwiseAbs2().cwiseQuotient(diagonal_).sum() /
                                           move.cwiseAbs2().dot(diagonal_));
    if (learns_diagonal_) {
      const Vector pushed = updated.cwiseProduct(move);
      updated = (updated + change.cwiseAbs2() / curvature - pushed.cwiseAbs2() / pushed.dot(move))
                    .cwiseMax(steepest_fall * updated);
      updated = updated.cwiseMax(widest_spread * updated.maxCoeff());
    }
    if (!all_finite(updated) || !(updated.minCoeff() > least_curvature)) {
      return false;
    }
    diagonal_ = updated;
    return true;
  }

  /// B ← B − B s sᵀB/(sᵀB s) + y yᵀ/(sᵀy).
  void rebuild() {
    sum_.clear();
    floor_ = diagonal_.minCoeff();
    if (diagonal_.maxCoeff() > floor_) {
      sum_.add_diagonal(1, (diagonal_.array() - floor_).matrix());
    }
    for (const auto& [move, change] : pairs_) {
      const Vector expected = times(move);
      if (const double assumed = expected.dot(move); assumed > 0) {
        sum_.add_outer(-(1 - shrinkage) / assumed, expected);
        sum_.add_outer(1 / change.dot(move), change);
      }
    }
  }

  bool learns_diagonal_;
  std::deque<Pair> pairs_;
  Vector diagonal_;  ///< D
  double floor_ = 1;
  SymmetricSum sum_;
};

}  // namespace pmqs::pmqsopt

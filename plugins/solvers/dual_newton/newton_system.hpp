#pragma once

#include <span>
#include <vector>

#include "dual_function.hpp"
#include "inner_products.hpp"
#include "ldl_factors.hpp"
#include "pmqs/random.hpp"
#include "reduced_system.hpp"

namespace pmqs::dual {

/// The Newton equations (AᵀR + diag(1/weight)) s = slope on the unknowns that are free to move,
/// with A from DualFunction::linearise and R = MA. Under linear constraints, and while the
/// projection keeps its face, successive steps share A, R and their products. Its memory only
/// grows.
class NewtonSystem {
 public:
  /// Must come before the first step of each subproblem.
  void forget() {
    held_.clear();
    factors_.forget();
  }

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
  static constexpr Index largest_direct = 3000;

  static bool is_blocked(const DualFunction& dual, const DualPoint& point, const Vector& direction,
                         Index j) {
    return dual.is_bounded(j) && point.y[j] == 0 && direction[j] < 0;
  }

  /// Ahead of need, so that a later step with more active constraints allocates nothing.
  void reserve(const DualFunction& dual, Index most_unreduced) {
    free_.reserve(dual.size());
    if (generic_.size() != dual.dimension()) {
      Random random(1);
      generic_ = Vector::NullaryExpr(dual.dimension(), [&] { return random.uniform(1, 2); });
      probe_ = last_probe_ = generic_;
    }
    most_held_ = std::min({dual.size(), most_unreduced, largest_direct});
    make_room(dual.dimension(), most_held_, true);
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
      held_.reserve(count);
      gradient_columns_.clear();
      response_columns_.clear();
      for (Index k = 0; k < count; ++k) {
        gradient_columns_.push_back(gradients_.col(k).data());
        response_columns_.push_back(responses_.col(k).data());
      }
      forget();
    }
    if (direct && matrix_.cols() < count) {
      matrix_.resize(count, count);
      factors_.reserve(count);
      forget();
    }
  }

  void solve_unreduced(DualFunction& dual, const DualPoint& point, std::span<const Index> unknowns,
                       Vector& direction) {
    linearise(dual, point, unknowns);
    const auto blocked = [&](Index k) { return is_blocked(dual, point, direction, held_[k]); };
    do {
      auto solution = solution_.head(std::ssize(kept_));
      for (Index k = 0; k < solution.size(); ++k) {
        solution[k] = point.slope[held_[kept_[k]]];
      }
      if (direct_) {
        factors_.factor(matrix_, softness_, kept_);
        factors_.solve(solution);
      } else {
        iterate(solution);
      }
      direction.setZero(dual.size());
      for (Index k = 0; k < solution.size(); ++k) {
        direction[held_[kept_[k]]] = solution[k];
      }
    } while (std::erase_if(kept_, blocked) > 0);
  }

  /// Lists the unknowns' columns in `kept_`, and forms those that are not held yet.
  void linearise(DualFunction& dual, const DualPoint& point, std::span<const Index> unknowns) {
    const Index count = std::ssize(unknowns);
    direct_ = count <= largest_direct || dual.weight(unknowns.back()) < 0;
    make_room(dual.dimension(), count, direct_);
    const auto is_new = [&](Index j) { return std::ranges::find(held_, j) == held_.end(); };
    // The bound is not the memory's size, or earlier subproblems would change the rounding.
    if (has_changed(dual, point) ||
        std::ssize(held_) + std::ranges::count_if(unknowns, is_new) > most_held_) {
      forget();
    }
    const Index known = std::ssize(held_);
    kept_.clear();
    for (const Index j : unknowns) {
      const Index k = std::find(held_.begin(), held_.begin() + known, j) - held_.begin();
      kept_.push_back(k < known ? k : hold(dual, point, j));
    }
    if (direct_) {
      form_inner_products(std::span(gradient_columns_).first(held_.size()),
                          std::span(response_columns_).first(held_.size()), dual.dimension(), known,
                          matrix_);
      // The positive terms of Σ₀ never leave the list, so in front their factors last.
      const auto terms = std::ranges::partition_point(
          kept_, [&](Index k) { return held_[k] < dual.constraint_count(); });
      const auto negative_terms =
          std::ranges::partition_point(kept_, [&](Index k) { return softness_[k] > 0; });
      std::rotate(kept_.begin(), terms, negative_terms);
    }
  }

  Index hold(const DualFunction& dual, const DualPoint& point, Index j) {
    const Index k = std::ssize(held_);
    held_.push_back(j);
    dual.linearise(point, j, gradients_.col(k));
    responses_.col(k) = gradients_.col(k);
    dual.respond(point, responses_.col(k));
    softness_[k] = 1 / dual.weight(j);
    return k;
  }

  /// Whether A or M differs from the last Newton step's. M shows in its product with a random
  /// vector.
  bool has_changed(const DualFunction& dual, const DualPoint& point) {
    if (dual.has_curved_constraints()) {
      return true;
    }
    std::swap(probe_, last_probe_);
    probe_ = generic_;
    dual.respond(point, probe_);
    return held_.empty() || probe_ != last_probe_;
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
  Index most_held_ = 0;  ///< columns that are kept from step to step
  Matrix gradients_;     ///< A
  Matrix responses_;     ///< R
  Vector softness_;      ///< 1/weight
  Matrix matrix_;        ///< AᵀR
  std::vector<const double*> gradient_columns_;
  std::vector<const double*> response_columns_;
  LdlFactors factors_;
  Vector generic_;
  Vector probe_;  ///< M times that
  Vector last_probe_;
  Vector solution_;
  Matrix scratch_;
  Vector combined_;
  std::vector<Index> held_;  ///< the unknown of each column
  std::vector<Index> kept_;  ///< the columns of this step
};

}  // namespace pmqs::dual

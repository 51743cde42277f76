#pragma once

#include <span>

#include "dual_function.hpp"

namespace pmqs::dual {

/// The Newton equations (AᵀMA + W⁻¹) s = b with W = diag(weight) > 0, for more unknowns than there
/// are variables. By Woodbury's identity s = W(b − Aᵀu), where (I + M AWAᵀ) u = M AWb has size n.
class ReducedSystem {
 public:
  /// Its memory only grows.
  void reserve(Index dimension, Index unknowns) {
    if (gradients_.cols() < unknowns + group || gradients_.rows() != dimension) {
      gradients_.resize(dimension, unknowns + group);
      weights_.resize(unknowns + group);
      matrix_.resize(dimension, dimension);
      shift_.resize(dimension);
    }
  }

  /// Writes the entries of `direction` that belong to `unknowns`.
  void solve(DualFunction& dual, const DualPoint& point, std::span<const Index> unknowns,
             Vector& direction) {
    const Index count = std::ssize(unknowns);
    shift_.setZero();
    for (Index k = 0; k < count; ++k) {
      auto gradient = gradients_.col(k);
      dual.linearise(point, unknowns[k], gradient);
      // A larger weight would drown the identity in rounding errors.
      weights_[k] =
          std::min(dual.weight(unknowns[k]), 1e14 / dual.largest_response(point, gradient));
      shift_ += (weights_[k] * point.slope[unknowns[k]]) * gradient;
    }
    sum_outer_products(count);
    dual.respond(point, shift_);
    for (Index k = 0; k < matrix_.cols(); ++k) {
      dual.respond(point, matrix_.col(k));
      matrix_(k, k) += 1;
    }
    eliminate();
    for (Index k = 0; k < count; ++k) {
      direction[unknowns[k]] =
          weights_[k] * (point.slope[unknowns[k]] - dot(gradients_.col(k), shift_));
    }
  }

 private:
  /// This many outer products share one pass over the matrix.
  static constexpr Index group = 4;

  /// Sets the matrix to AWAᵀ. Eigen's product would allocate.
  void sum_outer_products(Index count) {
    gradients_.middleCols(count, group).setZero();
    weights_.segment(count, group).setZero();
    matrix_.setZero();
    for (Index k = 0; k < count; k += group) {
      for (Index column = 0; column < matrix_.cols(); ++column) {
        const auto term = [&](Index l) {
          return (weights_[l] * gradients_(column, l)) * gradients_.col(l).head(column + 1);
        };
        matrix_.col(column).head(column + 1) +=
            (term(k) + term(k + 1)) + (term(k + 2) + term(k + 3));
      }
    }
    for (Index column = 1; column < matrix_.cols(); ++column) {
      matrix_.row(column).head(column) = matrix_.col(column).head(column).transpose();
    }
  }

  /// Gaussian elimination with row exchanges, in place. The matrix is not symmetric.
  void eliminate() {
    const Index size = matrix_.cols();
    for (Index k = 0; k < size; ++k) {
      Index pivot = 0;
      matrix_.col(k).tail(size - k).cwiseAbs().maxCoeff(&pivot);
      matrix_.row(k).swap(matrix_.row(k + pivot));
      std::swap(shift_[k], shift_[k + pivot]);
      auto ratios = matrix_.col(k).tail(size - k - 1);
      ratios /= matrix_(k, k);
      for (Index column = k + 1; column < size; ++column) {
        matrix_.col(column).tail(ratios.size()) -= matrix_(k, column) * ratios;
      }
      shift_.tail(ratios.size()) -= shift_[k] * ratios;
    }
    for (Index k = size - 1; k >= 0; --k) {
      shift_[k] /= matrix_(k, k);
      shift_.head(k) -= shift_[k] * matrix_.col(k).head(k);
    }
  }

  Matrix gradients_;  ///< A
  Vector weights_;    ///< W
  Matrix matrix_;     ///< I + M AWAᵀ
  Vector shift_;      ///< M AWb, and then u
};

}  // namespace pmqs::dual

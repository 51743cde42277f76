#pragma once

#include <Eigen/SparseCholesky>
#include <vector>

#include "pmqs/views.hpp"
#include "pmqs/wide_products.hpp"

namespace pmqs::quadratic {

/// L D Lᵀ of a sparse symmetric matrix, in the order given. The last columns of L tend to fill up,
/// and then hold most of the work. So Eigen factors only the leading block, and the Schur
/// complement of the trailing one is factored as a dense matrix.
class LdlFactors {
 public:
  using Sparse = Eigen::SparseMatrix<double>;

  /// Takes the pattern of the upper triangle.
  void analyse(const Sparse& upper) {
    std::vector<double> counts(upper.cols());
    for_each_of_factor(upper, [&](Index /*row*/, Index column) { ++counts[column]; });
    constexpr double dense_speed = 8;
    double sparse_work = 0;
    double most_saved = 0;
    leading_ = upper.cols();
    for (Index k = upper.cols() - 1; k >= 0; --k) {
      const auto order = static_cast<double>(upper.cols() - k);
      sparse_work += counts[k] * counts[k];
      const double saved = sparse_work - order * order * (order / 3 / dense_speed + panel);
      if (saved > most_saved) {
        most_saved = saved;
        leading_ = k;
      }
    }
    std::vector<Eigen::Triplet<double>> entries;
    for_each_of_factor(upper, [&](Index row, Index column) {
      if (column < leading_ && row >= leading_) {
        entries.emplace_back(column, row - leading_, 0);
      }
    });
    coupling_.resize(leading_, upper.cols() - leading_);
    coupling_.setFromTriplets(entries.begin(), entries.end());
    sparse_.analyzePattern(upper.topLeftCorner(leading_, leading_));
  }

  /// Returns false if a pivot is 0 or not finite.
  bool factor(const Sparse& upper) {
    sparse_.factorize(upper.topLeftCorner(leading_, leading_));
    if (sparse_.info() != Eigen::Success) {
      return false;
    }
    inverse_pivots_.resize(upper.cols());
    inverse_pivots_.head(leading_) = sparse_.vectorD().cwiseInverse();
    find_complement(upper);
    factor_complement();
    return all_finite(inverse_pivots_);
  }

  [[nodiscard]] const Vector& inverse_pivots() const { return inverse_pivots_; }

  /// Multiplies by L⁻¹.
  void forward(Vector& vector) const {
    auto head = vector.head(leading_);
    auto tail = vector.tail(trailing());
    sparse_.matrixL().solveInPlace(head);
    tail -= coupling_.transpose() * head;
    for (Index k = 0; k + 1 < trailing(); ++k) {
      const Index below = trailing() - k - 1;
      wide_assign(tail.tail(below), tail.tail(below) - tail[k] * dense_.col(k).tail(below));
    }
  }

  /// Multiplies by L⁻ᵀ.
  void backward(Vector& vector) const {
    auto head = vector.head(leading_);
    auto tail = vector.tail(trailing());
    for (Index below = 1; below < trailing(); ++below) {
      const Index k = trailing() - below - 1;
      tail[k] -= dot(dense_.col(k).tail(below), tail.tail(below));
    }
    head -= coupling_ * tail;
    sparse_.matrixU().solveInPlace(head);
  }

  /// Calls `visit(row, value)` for a column of L, below its diagonal of ones.
  void for_each_below(Index column, const auto& visit) const {
    if (column >= leading_) {
      for (Index row = column + 1; row < leading_ + trailing(); ++row) {
        visit(row, dense_(row - leading_, column - leading_));
      }
      return;
    }
    for (Sparse::InnerIterator entry(leading_factor(), column); entry; ++entry) {
      visit(entry.row(), entry.value());
    }
    for (Sparse::InnerIterator entry(below_leading_, column); entry; ++entry) {
      visit(leading_ + entry.row(), entry.value());
    }
  }

 private:
  static constexpr Index panel = 16;

  [[nodiscard]] Index trailing() const { return coupling_.cols(); }
  [[nodiscard]] const Sparse& leading_factor() const {
    return sparse_.matrixL().nestedExpression();
  }

  /// A row of L has the columns on the paths from the matrix's entries up the elimination tree.
  static void for_each_of_factor(const Sparse& upper, const auto& visit) {
    std::vector<Index> parent(upper.cols(), -1);
    std::vector<Index> last_row(upper.cols(), -1);
    for (Index row = 0; row < upper.cols(); ++row) {
      last_row[row] = row;
      for (Sparse::InnerIterator entry(upper, row); entry; ++entry) {
        for (Index column = entry.row(); last_row[column] != row; column = parent[column]) {
          parent[column] = parent[column] < 0 ? row : parent[column];
          last_row[column] = row;
          visit(row, column);
        }
      }
    }
  }

  /// For the matrix [A B; Bᵀ C], it is C − L₂₁ D L₂₁ᵀ with L₂₁ᵀ = D⁻¹ L⁻¹ B.
  void find_complement(const Sparse& upper) {
    dense_.setZero(trailing(), trailing());
    Vector work = Vector::Zero(leading_);
    for (Index k = 0; k < trailing(); ++k) {
      for (Sparse::InnerIterator entry(upper, leading_ + k); entry; ++entry) {
        (entry.row() < leading_ ? work[entry.row()] : dense_(k, entry.row() - leading_)) =
            entry.value();
      }
      for (Sparse::InnerIterator entry(coupling_, k); entry; ++entry) {
        const double value = std::exchange(work[entry.row()], 0);
        for (Sparse::InnerIterator below(leading_factor(), entry.row()); below; ++below) {
          work[below.row()] -= value * below.value();
        }
        entry.valueRef() = value * inverse_pivots_[entry.row()];
      }
    }
    below_leading_ = coupling_.transpose();
    for (Index k = 0; k < leading_; ++k) {
      for (Sparse::InnerIterator entry(below_leading_, k); entry; ++entry) {
        const double weight = entry.value() / inverse_pivots_[k];
        for (Sparse::InnerIterator below = entry; below; ++below) {
          dense_(below.row(), entry.row()) -= weight * below.value();
        }
      }
    }
  }

  /// Each panel of columns takes the part of all those before it in one product of matrices.
  void factor_complement() {
    const Index order = trailing();
    auto inverses = inverse_pivots_.tail(order);
    Matrix weights(order, panel);
    for (Index first = 0; first < order; first += panel) {
      const Index width = std::min(panel, order - first);
      weights.topLeftCorner(first, width) = -(dense_.diagonal().head(first).asDiagonal() *
                                              dense_.block(first, 0, width, first).transpose());
      detail::Combinations<double>{{&dense_(first, 0), order},
                                   {weights.data(), order},
                                   first,
                                   {&dense_(first, first), order},
                                   width}
          .add(order - first);
      for (Index k = first; k < first + width; ++k) {
        inverses[k] = 1 / dense_(k, k);
        for (Index next = k + 1; next < first + width; ++next) {
          auto column = dense_.col(next).tail(order - next);
          wide_assign(column,
                      column - dense_(next, k) * inverses[k] * dense_.col(k).tail(order - next));
        }
        dense_.col(k).tail(order - k - 1) *= inverses[k];
      }
    }
  }

  Index leading_ = 0;
  Eigen::SimplicialLDLT<Sparse, Eigen::Upper, Eigen::NaturalOrdering<int>> sparse_;
  Sparse coupling_;       ///< L₂₁ᵀ
  Sparse below_leading_;  ///< L₂₁
  Matrix dense_;          ///< L₂₂, with the pivots on its diagonal
  Vector inverse_pivots_;
};

}  // namespace pmqs::quadratic

#pragma once

#include <Eigen/LU>
#include <vector>

#include "pmqs/quadratic/ldl_factors.hpp"
#include "pmqs/views.hpp"
#include "pmqs/wide_products.hpp"

namespace pmqs::quadratic {

using SparseRows = Eigen::SparseMatrix<double, Eigen::RowMajor>;

/// The equations  H x + Bᵀy = a,  B x − Δ y = b  with diagonal H and Δ. B has sparse rows, which
/// are ordered once, and then a few dense ones, which go in by a Schur complement.
///
/// A vector has the variables first, then the sparse rows, then the dense ones.
class KktSystem {
 public:
  /// The last `flat` variables may have next to no curvature.
  KktSystem(const SparseRows& rows, Index flat) : rows_(rows), squares_(rows.cwiseAbs2()) {
    order(flat);
    std::vector<Eigen::Triplet<double>> entries;
    entries.reserve(sparse_size() + rows_.nonZeros());
    for (Index k = 0; k < sparse_size(); ++k) {
      entries.emplace_back(k, k, 0);
    }
    for (Index i = 0; i < rows_.rows(); ++i) {
      for (SparseRows::InnerIterator entry(rows_, i); entry; ++entry) {
        const auto [first, second] = std::minmax(place_[entry.col()], place_[variables() + i]);
        entries.emplace_back(first, second, entry.value());
      }
    }
    pattern_.resize(sparse_size(), sparse_size());
    pattern_.setFromTriplets(entries.begin(), entries.end());
    factors_.analyse(pattern_);
    // Eigen orders its sums by these, and all ranks must get the same bits.
    Eigen::setCpuCacheSizes(1 << 15, 1 << 18, 1 << 21);
  }

  [[nodiscard]] Index variables() const { return rows_.cols(); }
  [[nodiscard]] Index sparse_size() const { return rows_.cols() + rows_.rows(); }
  [[nodiscard]] Index size() const { return sparse_size() + dense_.cols(); }

  /// Each column is a row of B.
  void set_dense_rows(Matrix columns) { dense_ = std::move(columns); }

  /// (Bᵀy, Bx) for a vector (x, y).
  [[nodiscard]] Vector couple(const Vector& point) const {
    const auto x = point.head(variables());
    Vector image(size());
    image.head(variables()) = rows_.transpose() * point.segment(variables(), rows_.rows());
    image.segment(variables(), rows_.rows()) = rows_ * x;
    for (Index k = 0; k < dense_.cols(); ++k) {
      image[sparse_size() + k] = dot(dense_.col(k), x);
      wide_assign(image.head(variables()),
                  image.head(variables()) + point[sparse_size() + k] * dense_.col(k));
    }
    return image;
  }

  /// `diagonal` has H and then Δ. An unknown whose `is_used` is 0 is left out, and its solution is
  /// 0. Only the Δ of a dense row may be negative. Returns false if the factors are not finite.
  bool factor(const Vector& diagonal, const Vector& is_used) {
    constexpr double regularisation = 1e-13;  // of a row's pivot, so that rows may repeat
    constexpr double least_pivot = 1e-100;
    is_used_ = is_used;
    diagonal_ = diagonal;
    diagonal_.tail(size() - variables()) *= -1;
    Vector inverses = (is_used.head(variables()).array() > 0)
                          .select(diagonal.head(variables()).cwiseInverse(), 0);
    for (const int j : late_) {
      inverses[j] = std::min(inverses[j], 1.0);
    }
    Vector added = Vector::Zero(size());
    for (Index k = 0; k < dense_.cols(); ++k) {
      added[sparse_size() + k] = diagonal[sparse_size() + k] < 0
                                     ? 0
                                     : wide_sum(dense_.col(k).cwiseAbs2().cwiseProduct(inverses));
    }
    for (const int j : late_) {  // a row that comes before its variables needs more to stand on
      inverses[j] *= 1e-9 / regularisation;
    }
    added.segment(variables(), rows_.rows()) = squares_ * inverses;
    Vector pivots = diagonal_ - regularisation * added;
    // A row of unused variables alone has nothing to solve for.
    for (Index k = 0; k < size(); ++k) {
      is_used_[k] = std::abs(pivots[k]) > least_pivot ? is_used[k] : 0;
      pivots[k] = is_used_[k] > 0 ? pivots[k] : 1;
    }
    if (!factor_sparse(pivots)) {
      return false;
    }
    factor_dense(pivots.tail(dense_.cols()));
    return true;
  }

  /// Refines the solution at most `rounds` times, while that halves its residual.
  [[nodiscard]] Vector solve(const Vector& right, int rounds) const {
    const auto residual_of = [&](const Vector& found) -> Vector {
      return (is_used_.array() > 0)
          .select(right - couple(found) - diagonal_.cwiseProduct(found), 0);
    };
    Vector solution = solve_once((is_used_.array() > 0).select(right, 0));
    // The two parts have different units, so each is judged by itself.
    Eigen::Array2d last = Eigen::Array2d::Constant(std::numeric_limits<double>::infinity());
    for (int round = 0; round < rounds; ++round) {
      const Vector residual = residual_of(solution);
      const Eigen::Array2d errors(residual.head(variables()).norm(),
                                  residual.tail(size() - variables()).norm());
      if (!(errors < last / 2).any()) {
        break;
      }
      last = last.min(errors);
      solution += solve_once(residual);
    }
    return solution;
  }

 private:
  using Sparse = Eigen::SparseMatrix<double>;

  /// A row's pivot is safe only once its variables are gone. So these come first, but for those
  /// in so many rows that they would fill the factor, and the flat ones, which are no pivots yet.
  void order(Index flat) {
    const auto crowded = static_cast<Index>(30 + 2 * std::sqrt(rows_.rows()));
    const Sparse columns = rows_;
    std::vector<Eigen::Triplet<double>> ties;  // of each row to itself, and to its early variables
    ties.reserve(rows_.rows() + rows_.nonZeros());
    place_.resize(sparse_size());
    int next = 0;
    for (Index i = 0; i < rows_.rows(); ++i) {
      ties.emplace_back(i, variables() + i, 1);
    }
    for (int j = 0; j < variables(); ++j) {
      if (columns.col(j).nonZeros() > crowded || j >= variables() - flat) {
        late_.push_back(j);
        continue;
      }
      place_[j] = next++;
      for (Sparse::InnerIterator entry(columns, j); entry; ++entry) {
        ties.emplace_back(entry.row(), j, 1);
      }
    }
    Sparse incidence(rows_.rows(), sparse_size());
    incidence.setFromTriplets(ties.begin(), ties.end());
    Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> sequence;
    if (rows_.rows() > 0) {
      Eigen::AMDOrdering<int>()(Sparse(incidence * incidence.transpose()), sequence);
    }
    for (const int row : sequence.indices()) {
      place_[variables() + row] = next++;
    }
    for (const int j : late_) {
      place_[j] = next++;
    }
  }

  bool factor_sparse(const Vector& pivots) {
    Vector used(sparse_size());
    Vector placed(sparse_size());
    for (Index k = 0; k < sparse_size(); ++k) {
      used[place_[k]] = is_used_[k];
      placed[place_[k]] = pivots[k];
    }
    Sparse matrix = pattern_;
    for (Index k = 0; k < sparse_size(); ++k) {
      for (Sparse::InnerIterator entry(matrix, k); entry; ++entry) {
        entry.valueRef() =
            entry.row() == k ? placed[k] : entry.value() * used[k] * used[entry.row()];
      }
    }
    return factors_.factor(matrix);
  }

  /// With the sparse part as L D Lᵀ, the dense rows become Y = L⁻¹Bᵀ, and their matrix −Δ − YᵀD⁻¹Y.
  void factor_dense(const Vector& pivots) {
    const Index count = dense_.cols();
    if (count == 0) {
      return;
    }
    border_.setZero(count, sparse_size());
    for (Index j = 0; j < variables(); ++j) {
      border_.col(place_[j]) =
          is_used_[j] * dense_.row(j).transpose().cwiseProduct(is_used_.tail(count));
    }
    Matrix complement = pivots.asDiagonal();
    constexpr Index block = 64;
    Matrix terms(count, block);
    Matrix weights(block, count);
    Index waiting = 0;
    for (Index k = 0; k < sparse_size(); ++k) {
      if (const auto column = border_.col(k); !column.isZero(0)) {
        factors_.for_each_below(k, [&](Index row, double value) {
          wide_assign(border_.col(row), border_.col(row) - value * column);
        });
        terms.col(waiting) = column;
        weights.row(waiting++) = -factors_.inverse_pivots()[k] * column;
      }
      if (waiting == block || k + 1 == sparse_size()) {
        detail::Combinations<double>{{terms.data(), count},
                                     {weights.data(), block},
                                     std::exchange(waiting, 0),
                                     {complement.data(), count},
                                     count}
            .add(count);
      }
    }
    // Pivoting needs entries of like sizes.
    balance_ = (complement.diagonal().cwiseAbs() + pivots.cwiseAbs()).cwiseSqrt().cwiseInverse();
    complement_.compute(balance_.asDiagonal() * complement * balance_.asDiagonal());
  }

  [[nodiscard]] Vector solve_once(const Vector& right) const {
    const Index count = dense_.cols();
    Vector sparse(sparse_size());
    for (Index k = 0; k < sparse_size(); ++k) {
      sparse[place_[k]] = right[k];
    }
    factors_.forward(sparse);
    sparse.array() *= factors_.inverse_pivots().array();
    Vector solution(size());
    if (count > 0) {
      const Vector reduced = balance_.cwiseProduct(right.tail(count) - border_ * sparse);
      solution.tail(count) = balance_.cwiseProduct(complement_.solve(reduced));
      sparse -= factors_.inverse_pivots().cwiseProduct(border_.transpose() * solution.tail(count));
    }
    factors_.backward(sparse);
    for (Index k = 0; k < sparse_size(); ++k) {
      solution[k] = sparse[place_[k]];
    }
    return solution;
  }

  SparseRows rows_;
  SparseRows squares_;
  Matrix dense_;
  std::vector<int> place_;  ///< in the factor, of each variable and sparse row
  std::vector<int> late_;   ///< the variables that come after the rows
  Sparse pattern_;          ///< the upper triangle, in that order
  LdlFactors factors_;
  Vector is_used_;
  Vector diagonal_;  ///< H and −Δ
  Matrix border_;    ///< Yᵀ
  Vector balance_;
  Eigen::PartialPivLU<Matrix> complement_;
};

}  // namespace pmqs::quadratic

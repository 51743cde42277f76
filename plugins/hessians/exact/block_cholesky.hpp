#pragma once

#include <cmath>
#include <vector>

#include "pmqs/state.hpp"
#include "pmqs/views.hpp"
#include "pmqs/wide_products.hpp"

namespace pmqs {

/// The factor U of a matrix UᵀU that has square blocks on its diagonal, and after them single
/// entries. Eigen's factorisation would use two lanes in a portable build.
class BlockCholesky {
 public:
  /// Returns room for the matrix: the upper triangles of `count` blocks, side by side.
  Eigen::Map<Matrix> prepare(Index size, Index count) {
    blocks_.resize(size, size * count);
    return {blocks_.data(), size, size * count};
  }

  /// Factors that matrix plus `diagonal`, which is as long as x. Returns false, and leaves no
  /// factor, unless the sum is positive definite with digits to spare.
  bool factor(const Vector& diagonal) {
    tail_ = diagonal.tail(diagonal.size() - blocks_.cols()).cwiseSqrt();
    for (Index first = 0; first < blocks_.cols(); first += size()) {
      blocks_.middleCols(first, size()).diagonal() += diagonal.segment(first, size());
      if (!factor_block({blocks_.col(first).data(), size()})) {
        return false;
      }
    }
    return true;
  }

  [[nodiscard]] Index dimension() const { return blocks_.cols() + tail_.size(); }

  /// Multiplies each column by U⁻ᵀ.
  void whiten(Eigen::Map<Matrix> columns) const {
    std::vector<double*> parts;
    for (Index first = 0; first < blocks_.cols(); first += size()) {
      parts.clear();
      for (Index k = 0; k < columns.cols(); ++k) {
        if (!columns.col(k).segment(first, size()).isZero(0)) {
          parts.push_back(&columns(first, k));
        }
      }
      for (Index done = 0; done < std::ssize(parts); done += panel) {
        substitute({blocks_.col(first).data(), size()}, size(), &parts[done],
                   std::min(panel, std::ssize(parts) - done));
      }
    }
    columns.bottomRows(tail_.size()).array().colwise() /= tail_.array();
  }

  /// Multiplies by U⁻¹.
  void unwhiten(VectorOut vector) const {
    for (Index j = blocks_.cols() - 1; j >= 0; --j) {
      const Index above = j % size();
      const double entry = vector[j] /= blocks_(above, j);
      auto earlier = vector.segment(j - above, above);
      wide_assign(earlier, earlier - entry * blocks_.col(j).head(above));
    }
    vector.tail(tail_.size()).array() /= tail_.array();
  }

  /// Multiplies by U.
  void multiply(VectorOut vector) const {
    for (Index j = 0; j < blocks_.cols(); ++j) {
      const Index above = j % size();
      auto earlier = vector.segment(j - above, above);
      wide_assign(earlier, earlier + vector[j] * blocks_.col(j).head(above));
      vector[j] *= blocks_(above, j);
    }
    vector.tail(tail_.size()).array() *= tail_.array();
  }

  void keep_state(State& state) {
    state(blocks_, tail_);
    State::require(blocks_.cols() == 0 || (size() > 0 && blocks_.cols() % size() == 0));
  }

 private:
  static constexpr Index panel = 60;  ///< columns that are solved together, in whole tiles

  [[nodiscard]] Index size() const { return blocks_.rows(); }

  /// Solves Uᵀy = b in place, in the first `rows` entries of each of the `columns`.
  static void substitute(detail::Strided<const double> upper, Index rows, double* const* columns,
                         Index count) {
    constexpr Index strip = 10;
    for (Index first = 0; first < rows; first += strip) {
      const Index end = std::min(first + strip, rows);
      detail::inner_products(detail::Strided<const double>{upper[first], upper.stride}, end - first,
                             columns, count, first,
                             [=](Index k, Index l, double sum) { columns[l][first + k] -= sum; });
      for (Index row = first; row < end; ++row) {
        const double inverse = 1 / upper[row][row];
        for (double* column : std::span(columns, count)) {
          column[row] = (column[row] - std::inner_product(column + first, column + row,
                                                          upper[row] + first, 0.0)) *
                        inverse;
        }
      }
    }
  }

  [[nodiscard]] bool factor_block(detail::Strided<double> upper) const {
    constexpr Index width = 20;
    constexpr double least_pivot = 1e-13;  // of the entry that it comes from
    std::array<double*, width> columns{};
    std::array<double, width> entries{};
    for (Index first = 0; first < size(); first += width) {
      const Index count = std::min(width, size() - first);
      for (Index l = 0; l < count; ++l) {
        columns[l] = upper[first + l];
        entries[l] = columns[l][first + l];
      }
      substitute({upper.data, upper.stride}, first, columns.data(), count);
      detail::inner_products(
          columns, count, columns, count, first,
          [&](Index k, Index l, double sum) { columns[l][first + k] -= k <= l ? sum : 0; });
      for (Index j = first; j < first + count; ++j) {
        double* column = upper[j];
        for (Index row = first; row <= j; ++row) {
          const double rest = column[row] - std::inner_product(column + first, column + row,
                                                               upper[row] + first, 0.0);
          column[row] = row < j ? rest / upper[row][row] : rest;
        }
        if (!(column[j] > least_pivot * std::abs(entries[j - first])) || std::isinf(column[j])) {
          return false;
        }
        column[j] = std::sqrt(column[j]);
      }
    }
    return true;
  }

  Matrix blocks_;
  Vector tail_;
};

}  // namespace pmqs

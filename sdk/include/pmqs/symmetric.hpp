// Arithmetic on structured symmetric matrices. Nothing here forms an n×n matrix.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <utility>
#include <vector>

#include "pmqs/bridge/crossing.hpp"
#include "pmqs/curvature.hpp"

namespace pmqs {

inline bool is_diagonal(const Symmetric& matrix) {
  return matrix.rank == 0 && matrix.add_product == nullptr;
}
inline bool is_scalar(const Symmetric& matrix) {
  return is_diagonal(matrix) && matrix.diagonal == nullptr;
}
inline bool is_zero(const Symmetric& matrix) { return is_scalar(matrix) && matrix.scalar == 0; }

inline Symmetric scaled_identity(double scalar) {
  Symmetric matrix{};
  matrix.scalar = scalar;
  return matrix;
}

inline VectorView factor(const Symmetric& matrix, Index k, Index dimension) {
  return {matrix.factors + k * dimension, dimension};
}

namespace detail {

/// sum += scale · Σ w_k (u_kᵀv) u_k over four factors from `first` on, in two sweeps.
inline void add_four_terms(const Symmetric& matrix, Index first, std::span<const double> v,
                           double scale, double* sum) {
  const Index size = std::ssize(v);
  const double* const factors = matrix.factors + first * size;
  std::array<Four, 4> sums{};
  Index j = 0;
  for (; j + 4 <= size; j += 4) {
    Four entries;
    std::memcpy(&entries, &v[j], sizeof(Four));
#pragma GCC unroll 4
    for (Index k = 0; k < 4; ++k) {
      Four others;
      std::memcpy(&others, factors + k * size + j, sizeof(Four));
      sums[k] += entries * others;
    }
  }
  std::array<double, 4> shares{};
  for (Index k = 0; k < 4; ++k) {
    double product = (sums[k][0] + sums[k][2]) + (sums[k][1] + sums[k][3]);
    for (Index rest = j; rest < size; ++rest) {
      product += factors[k * size + rest] * v[rest];
    }
    shares[k] = scale * matrix.weights[first + k] * product;
  }
#ifndef __clang__
#pragma GCC ivdep
#endif
  for (j = 0; j < size; ++j) {
    sum[j] += (shares[0] * factors[j] + shares[1] * factors[size + j]) +
              (shares[2] * factors[2 * size + j] + shares[3] * factors[3 * size + j]);
  }
}

}  // namespace detail

/// sum += scale · matrix · v.
inline void add_product(const Symmetric& matrix, VectorIn v, double scale, VectorOut sum) {
  if (matrix.scalar != 0) {
    sum += (scale * matrix.scalar) * v;
  }
  if (matrix.diagonal != nullptr) {
    sum += scale * VectorView(matrix.diagonal, v.size()).cwiseProduct(v);
  }
  const Index grouped = matrix.rank / 4 * 4;
  if (grouped > 0) {
    detail::at_full_width([&] {
      for (Index k = 0; k < grouped; k += 4) {
        detail::add_four_terms(matrix, k, std::span(v.data(), v.size()), scale, sum.data());
      }
    });
  }
  for (Index k = grouped; k < matrix.rank; ++k) {
    const VectorView column = factor(matrix, k, v.size());
    sum += (scale * matrix.weights[k] * dot(column, v)) * column;
  }
  if (matrix.add_product != nullptr) {
    bridge::call(matrix.add_product, matrix.self, bridge::input(v), scale, bridge::output(sum));
  }
}

/// Owns a sum of structured matrices. Once it has held its largest sum it allocates no more.
class SymmetricSum {
 public:
  explicit SymmetricSum(Index dimension) : dimension_(dimension) {}

  void clear() {
    scalar_ = 0;
    diagonal_.clear();
    factors_.clear();
    weights_.clear();
    products_.clear();
  }

  void add_identity(double weight) { scalar_ += weight; }

  void add_diagonal(double weight, VectorIn diagonal) {
    diagonal_.resize(dimension_);
    Eigen::Map<Vector>(diagonal_.data(), dimension_) += weight * diagonal;
  }

  void add_outer(double weight, VectorIn column) {
    if (weight != 0) {
      factors_.insert(factors_.end(), column.data(), column.data() + dimension_);
      weights_.push_back(weight);
    }
  }

  /// Copies all but a product callback, which must stay valid.
  void add(double weight, const Symmetric& matrix) {
    if (weight == 0) {
      return;
    }
    add_identity(weight * matrix.scalar);
    if (matrix.diagonal != nullptr) {
      add_diagonal(weight, VectorView(matrix.diagonal, dimension_));
    }
    for (Index k = 0; k < matrix.rank; ++k) {
      add_outer(weight * matrix.weights[k], factor(matrix, k, dimension_));
    }
    if (matrix.add_product != nullptr) {
      products_.emplace_back(weight, matrix);
    }
  }

  /// Valid until this sum changes or moves.
  [[nodiscard]] Symmetric view() {
    Symmetric matrix = scaled_identity(scalar_);
    matrix.diagonal = diagonal_.empty() ? nullptr : diagonal_.data();
    matrix.rank = std::ssize(weights_);
    matrix.factors = factors_.data();
    matrix.weights = weights_.data();
    for (const auto& [weight, part] : products_) {
      matrix.add_product = &add_products;
      matrix.self = this;
      matrix.product_norm += std::abs(weight) * part.product_norm;
    }
    return matrix;
  }

 private:
  static pmqs_status add_products(void* self, pmqs_vector v, double scale, pmqs_buffer sum,
                                  const pmqs_sink* error) {
    for (const auto& [weight, part] : static_cast<SymmetricSum*>(self)->products_) {
      if (const pmqs_status status = part.add_product(part.self, v, scale * weight, sum, error)) {
        return status;
      }
    }
    return PMQS_OK;
  }

  Index dimension_;
  double scalar_ = 0;
  std::vector<double> diagonal_;
  std::vector<double> factors_;
  std::vector<double> weights_;
  std::vector<std::pair<double, Symmetric>> products_;
};

}  // namespace pmqs

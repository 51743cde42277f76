#pragma once

#include <algorithm>
#include <cmath>

#include "pmqs/state.hpp"
#include "pmqs/views.hpp"

namespace pmqs::active_set {

/// The factor L of a positive definite matrix LLᵀ that gains and loses rows. Each change takes
/// O(size²). Eigen's LLT can neither grow nor shrink.
class CholeskyFactor {
 public:
  void clear() { size_ = 0; }

  /// `row` is the matrix's new last row. Its pivot is held at `least_pivot` or above.
  void append(Vector row, double least_pivot) {
    if (size_ == lower_.rows()) {
      const Index room = size_ + size_ / 2 + 8;
      lower_.conservativeResizeLike(Matrix::Zero(room, room));
    }
    substitute_forwards(row.head(size_));
    row[size_] = std::sqrt(std::max(row[size_] - row.head(size_).squaredNorm(), least_pivot));
    lower_.row(size_).head(size_ + 1) = row.transpose();
    ++size_;
  }

  void remove(Index position) {
    Vector lost = Vector::Zero(size_ - 1);
    lost.tail(size_ - 1 - position) = below(position);
    for (Index k = 0; k + 1 < size_; ++k) {
      const double* from = lower_.col(k < position ? k : k + 1).data();
      const Index first = std::max(k, position);
      std::copy(from + first + 1, from + size_, lower_.col(k).data() + first);
    }
    --size_;
    add_outer(lost, 1);
  }

  /// Adds sign · vvᵀ, for a sign of 1 or −1. Returns false, with the factor spoilt, if a pivot
  /// loses nearly all its digits.
  bool add_outer(Vector& v, double sign) {
    constexpr double least_share = 1e-8;
    Vector saved(size_);
    for (Index k = 0; k < size_; ++k) {
      if (v[k] == 0) {
        continue;
      }
      const double ratio = v[k] / lower_(k, k);
      const double squared_growth = 1 + sign * ratio * ratio;
      if (!(squared_growth > least_share)) {
        return false;
      }
      const double growth = std::sqrt(squared_growth);
      lower_(k, k) *= growth;
      auto rest = v.tail(size_ - 1 - k);
      auto old = saved.head(rest.size());
      old = below(k);
      wide_assign(below(k), (1 / growth) * (old + (sign * ratio) * rest));
      wide_assign(rest, (1 / growth) * (rest - ratio * old));
    }
    return true;
  }

  void solve(VectorOut vector) {
    substitute_forwards(vector);
    for (Index k = size_ - 1; k >= 0; --k) {
      vector[k] = (vector[k] - dot(below(k), vector.tail(size_ - 1 - k))) / lower_(k, k);
    }
  }

  void keep_state(State& state) {
    state(size_, lower_);
    State::require(size_ >= 0 && size_ <= lower_.rows() && lower_.rows() == lower_.cols());
  }

 private:
  Eigen::Map<Vector> below(Index k) { return {lower_.col(k).data() + k + 1, size_ - 1 - k}; }

  void substitute_forwards(VectorOut vector) {
    for (Index k = 0; k < size_; ++k) {
      vector[k] /= lower_(k, k);
      auto rest = vector.tail(size_ - 1 - k);
      wide_assign(rest, rest - vector[k] * below(k));
    }
  }

  Index size_ = 0;
  Matrix lower_;
};

}  // namespace pmqs::active_set

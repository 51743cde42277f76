#pragma once

#include <vector>

#include "pmqs/estimator.hpp"

namespace pmqs {

/// Adds up the Hessians of a batch, weighed by the multipliers, as one dense matrix.
class LagrangianHessian final : private HessianSink {
 public:
  explicit LagrangianHessian(Estimator& estimator) : estimator_(estimator) {}

  [[nodiscard]] Matrix at(VectorIn x, VectorIn multipliers, Batch batch) {
    shares_ << 1, multipliers;
    lower_.setZero(x.size(), x.size());
    waiting_ = 0;
    estimator_.add_hessians(x, batch, *this);
    add_waiting_factors();
    return lower_.selfadjointView<Eigen::Lower>();
  }

 private:
  static constexpr Index block_size = 64;  ///< dense factors are added in one matrix product

  void add_identity(Index function, double weight) override {
    lower_.diagonal().array() += shares_[function] * weight;
  }
  void add_diagonal(Index function, double weight, VectorIn diagonal) override {
    lower_.diagonal() += shares_[function] * weight * diagonal;
  }

  void add_outer(Index function, double weight, VectorIn factor) override {
    weight *= shares_[function];
    if (weight == 0) {
      return;
    }
    if (find_sparse_support(factor)) {
      for (auto column = support_.begin(); column != support_.end(); ++column) {
        const double scaled = weight * factor[*column];
        for (auto row = column; row != support_.end(); ++row) {
          lower_(*row, *column) += scaled * factor[*row];
        }
      }
      return;
    }
    factors_.col(waiting_) = factor;
    weighted_.col(waiting_) = weight * factor;
    if (++waiting_ == block_size) {
      add_waiting_factors();
    }
  }

  /// Returns false once a third of the entries are not 0.
  bool find_sparse_support(VectorIn factor) {
    support_.clear();
    for (Index j = 0; j < factor.size(); ++j) {
      if (factor[j] != 0) {
        support_.push_back(j);
        if (3 * std::ssize(support_) > factor.size()) {
          return false;
        }
      }
    }
    return true;
  }

  void add_waiting_factors() {
    if (waiting_ > 0) {
      lower_.triangularView<Eigen::Lower>() +=
          weighted_.leftCols(waiting_) * factors_.leftCols(waiting_).transpose();
    }
    waiting_ = 0;
  }

  Estimator& estimator_;
  Vector shares_{estimator_.shape().function_count()};
  Matrix lower_;
  Matrix factors_{estimator_.shape().dimension, block_size};
  Matrix weighted_{estimator_.shape().dimension, block_size};
  Index waiting_ = 0;
  std::vector<Index> support_;
};

}  // namespace pmqs

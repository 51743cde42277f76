#pragma once

#include <vector>

#include "pmqs/estimator.hpp"
#include "pmqs/symmetric.hpp"

namespace pmqs {

/// The Hessian of each function on a batch, with its structure kept. Needs "problem.hessians".
class BatchHessians final : private HessianSink {
 public:
  explicit BatchHessians(Estimator& estimator)
      : estimator_(estimator),
        sums_(estimator.shape().function_count(), SymmetricSum(estimator.shape().dimension)) {}

  /// Writes one matrix for each function. They are valid until the next call.
  void evaluate(VectorIn x, Batch batch, std::span<Symmetric> matrices) {
    std::ranges::for_each(sums_, &SymmetricSum::clear);
    estimator_.add_hessians(x, batch, *this);
    std::ranges::transform(sums_, matrices.begin(), &SymmetricSum::view);
  }

 private:
  void add_identity(Index function, double weight) override {
    sums_.at(function).add_identity(weight);
  }
  void add_diagonal(Index function, double weight, VectorIn diagonal) override {
    sums_.at(function).add_diagonal(weight, diagonal);
  }
  void add_outer(Index function, double weight, VectorIn column) override {
    sums_.at(function).add_outer(weight, column);
  }

  Estimator& estimator_;
  std::vector<SymmetricSum> sums_;
};

}  // namespace pmqs

#pragma once

#include "pmqs/estimator.hpp"

namespace pmqs::host {

/// All the values at a point, and the gradient of the Lagrangian alone. A large model is watched
/// and judged by this, since it takes one backward pass and not 1 + p.
class Lagrangian {
 public:
  /// An exact pass that has just been made is not repeated.
  void evaluate(Estimator& estimator, VectorIn x, VectorIn multipliers, Batch batch) {
    Vector weights(1 + multipliers.size());
    weights << 1, multipliers;
    const bool exact = std::ranges::count(batch.sizes, Batch::whole) == std::ssize(batch.sizes);
    if (exact && exact_point_.size() == x.size() && exact_point_ == x && weights_ == weights) {
      return;
    }
    forget();
    weights_ = weights;
    at_ = EvaluationBuffer(estimator.shape(), 1);
    estimator.estimate_weighted(x, batch, Weighting(weights_), at_.view());
    if (exact) {
      exact_point_ = x;
    }
  }

  void forget() { exact_point_.resize(0); }

  [[nodiscard]] const Vector& values() const { return at_.values; }
  [[nodiscard]] double value() const { return weights_.dot(at_.values); }
  [[nodiscard]] VectorView gradient() const { return {at_.gradients.data(), at_.gradients.rows()}; }

 private:
  EvaluationBuffer at_{Shape{}};
  Vector weights_;
  Vector exact_point_;
};

}  // namespace pmqs::host

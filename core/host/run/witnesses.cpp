#include "host/run/witnesses.hpp"

#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

/// A term is a function, or a function's block. `mean` begins as the terms at x.
template <class Evaluate>
Vector blend_terms(std::span<const Witness> witnesses, VectorIn x, const Evaluate& evaluate,
                   EvaluationBuffer& mean) {
  Vector errors = Vector::Zero(mean.values.size());
  Vector totals = errors;
  EvaluationBuffer there = mean;
  for (const Witness& witness : witnesses) {
    if (witness.x == x) {
      totals += witness.weights;
    }
  }
  for (const Witness& witness : witnesses) {
    if (witness.x == x) {
      continue;
    }
    evaluate(witness, there);
    for (Index k = 0; k < errors.size(); ++k) {
      if (witness.weights[k] > 0) {
        const double share = witness.weights[k] / (totals[k] += witness.weights[k]);
        const double error =
            mean.values[k] - there.values[k] - there.gradients.col(k).dot(x - witness.x);
        errors[k] += share * (std::abs(error) - errors[k]);
        mean.gradients.col(k) += share * (there.gradients.col(k) - mean.gradients.col(k));
      }
    }
  }
  return errors;
}

}  // namespace

Vector blend_witnesses(std::span<const Witness> witnesses, VectorIn x, SampledEstimator& estimator,
                       const std::function<void(VectorIn, EvaluationBuffer&)>& evaluate,
                       EvaluationBuffer& at_x) {
  const Index functions = at_x.values.size();
  const Index terms = witnesses.empty() ? functions : witnesses.front().weights.size();
  for (const Witness& witness : witnesses) {
    if (witness.weights.size() != terms || terms == 0 || terms % functions != 0 ||
        !(witness.weights.array() >= 0).all() || witness.x.size() != x.size()) {
      throw Error(PMQS_FAILED,
                  "a witness needs a whole x, and a weight of at least 0 for each function");
    }
  }
  if (terms == functions) {
    const auto whole = [&](const Witness& witness, auto& there) { evaluate(witness.x, there); };
    return blend_terms(witnesses, x, whole, at_x);
  }
  const Index count = terms / functions;
  const auto weighted_blocks = [&](const Witness& witness, EvaluationBuffer& there) {
    std::vector<bool> wanted(count);
    for (Index block = 0; block < count; ++block) {
      wanted[block] = witness.weights.segment(block * functions, functions).maxCoeff() > 0;
    }
    estimator.estimate_some_blocks(witness.x, wanted, there.view());
  };
  EvaluationBuffer blocks(estimator.shape(), terms);
  blocks.values.resize(terms);
  estimator.estimate_blocks(x, blocks.view());
  const Vector errors = blend_terms(witnesses, x, weighted_blocks, blocks);
  at_x.gradients.setZero();
  for (Index block = 0; block < count; ++block) {
    at_x.gradients += blocks.gradients.middleCols(block * functions, functions);
  }
  return errors.reshaped(functions, count).rowwise().sum();
}

/// With z = Π(x − t·gradient), each y of X0 has gradientᵀ(z − y) ≤ ‖x − z‖ ‖x − y‖ / t.
double largest_fall(Projector& projector, VectorIn x, VectorIn gradient, double radius) {
  const double slope = gradient.norm();
  double fall = slope * radius;
  for (int digits = 0; digits < 8 && fall > 0; ++digits) {
    const double length = std::pow(10, digits) * radius / slope;
    Vector moved = x - length * gradient;
    projector.project(moved);
    fall = std::min(fall, gradient.dot(x - moved) + (x - moved).norm() * radius / length);
  }
  return fall;
}

}  // namespace pmqs::host

#pragma once

#include <functional>
#include <span>

#include "host/sampling/sampled_estimator.hpp"
#include "pmqs/algorithm.hpp"
#include "pmqs/projector.hpp"

namespace pmqs::host {

/// Replaces the gradients in `at_x` by the witnesses' weighted means. Returns each function's mean
/// linearisation error at x. `evaluate` gives the functions at a point, as it gave `at_x`.
Vector blend_witnesses(std::span<const Witness> witnesses, VectorIn x, SampledEstimator& estimator,
                       const std::function<void(VectorIn, EvaluationBuffer&)>& evaluate,
                       EvaluationBuffer& at_x);

/// The most by which a linear function with this gradient falls from x within X0 and `radius`, or a
/// little more.
double largest_fall(Projector& projector, VectorIn x, VectorIn gradient, double radius);

}  // namespace pmqs::host

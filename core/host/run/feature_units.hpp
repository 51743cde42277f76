#pragma once

#include "host/sampling/sampled_problem.hpp"

namespace pmqs::host {

/// Warns if a problem that is not convex has unscaled features of very different sizes. The largest
/// then decides the first steps alone, and the run can converge to a very poor local minimum.
void warn_of_feature_units(const SampledProblem& problem);

}  // namespace pmqs::host

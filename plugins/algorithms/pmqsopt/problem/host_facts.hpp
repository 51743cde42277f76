#pragma once

#include "pmqs/host.hpp"
#include "pmqsopt/policy/policy.hpp"

namespace pmqs::pmqsopt {

/// The default on finite data: a gap of about 1e-4 needs a digit more in the residuals.
inline constexpr double finite_tolerance = 1e-5;

/// Those that are known before the first step.
inline Facts facts_of(Host& host) {
  const Shape& shape = host.estimator().shape();
  const Settings settings = host.settings();
  const auto is_convex = [](const Constraint& each) { return each.modulus == 0 && !each.equality; };
  double samples = 0;
  for (const Stratum& stratum : shape.strata) {
    samples += static_cast<double>(stratum.size);
  }
  return {.variables = static_cast<double>(shape.dimension),
          .functions = static_cast<double>(shape.function_count()),
          .samples = samples,
          .has_stream = shape.has_stream(),
          .has_training_mode = host.provides("problem.training_mode"),
          .has_weighted_gradients = host.provides("problem.weighted_gradients"),
          .declares_modulus = !std::isnan(shape.bounds.objective_modulus),
          .declares_convexity = shape.bounds.objective_modulus == 0 &&
                                std::ranges::all_of(shape.constraints, is_convex),
          .is_model = host.provides("problem.model"),
          .has_second_order_model = host.provides("hessian.second_order"),
          .has_linear_rows = host.provides("projector.polyhedron"),
          .pass = static_cast<double>(settings.pass_size),
          .budget = settings.max_evaluations > 0 ? static_cast<double>(settings.max_evaluations)
                                                 : infinity,
          .is_warm = settings.warm_start != 0,
          .is_provisional = host.goal().is_provisional(),
          .wants_kkt_point = settings.tolerance > 0 && settings.tolerance < finite_tolerance};
}

inline void announce(Host& host, Decision decision) {
  host.begin_phase(name_of(decision.phase), decision.reason);
}

}  // namespace pmqs::pmqsopt

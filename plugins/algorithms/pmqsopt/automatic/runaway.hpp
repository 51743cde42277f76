#pragma once

#include <cmath>
#include <vector>

#include "descent.hpp"

namespace pmqs::pmqsopt {

/// Tells when a problem has no minimiser. Its residuals vanish all the same as a sigmoid saturates,
/// so they cannot. But beyond a true minimiser the objective rises or the constraints break, while
/// on a plateau neither happens however far one goes.
class RunawayTest {
 public:
  /// The objective falls without bound.
  static bool has_escaped(const Descent& descent) {
    const Landscape& landscape = descent.landscape();
    return landscape.distance_from_origin(descent.anchor().x) >
           1e15 * std::max(landscape.origin().norm(), 1.0);
  }

  /// Looks along the ray from the start through the anchor: when `at_end`, and whenever a feasible
  /// anchor is twice as far out as at the last look.
  bool detect(const Descent& descent, double tolerance, bool at_end) {
    const Landscape& landscape = descent.landscape();
    const Anchor& anchor = descent.anchor();
    const double distance = landscape.distance_from_origin(anchor.x);
    if (has_escaped(descent)) {
      return true;
    }
    const bool due = at_end || (++anchors_ > 20 && distance > 2 * last_distance_ &&
                                landscape.infeasibility(anchor, tolerance) <= 1);
    if (!due || distance == 0 || landscape.objective_range() == 0 ||
        std::isfinite(landscape.projector().diameter())) {
      return false;
    }
    last_distance_ = distance;
    try {
      // Two factors, so that a periodic function cannot match by chance.
      return may_be_flat(landscape, anchor) && is_flat(landscape, anchor, 37.3) &&
             is_flat(landscape, anchor, 101.7);
    } catch (const Error&) {
      return false;  // the problem is not defined out there, or the budget is spent
    }
  }

  void keep_state(State& state) { state(anchors_, last_distance_); }

 private:
  /// It is far beside x itself too, or else a start next to the minimiser would find all flat.
  static Vector far_point(const Landscape& landscape, const Anchor& anchor, double factor) {
    const double stretch =
        factor * landscape.reach(anchor.x) / landscape.distance_from_origin(anchor.x);
    Vector far = landscape.origin() + stretch * (anchor.x - landscape.origin());
    landscape.projector().project(far);
    return far;
  }

  /// A look at a small batch, which spares most problems a pass.
  static bool may_be_flat(const Landscape& landscape, const Anchor& anchor) {
    Population& population = landscape.population();
    if (population.size() < 200) {
      return true;
    }
    const std::vector<std::int64_t> sizes(landscape.shape().strata.size(), 32);
    const Batch batch{population.fresh_draw(), sizes};
    EvaluationBuffer here(landscape.shape());
    EvaluationBuffer there(landscape.shape());
    population.estimator().estimate(anchor.x, batch, here.view());
    population.estimator().estimate(far_point(landscape, anchor, 101.7), batch, there.view());
    return std::abs(there.values[0] - here.values[0]) <= landscape.objective_range();
  }

  static bool is_flat(const Landscape& landscape, const Anchor& anchor, double factor) {
    Anchor far{far_point(landscape, anchor, factor), anchor.multipliers, anchor.at};
    if (landscape.distance_from_origin(far.x) < 10 * landscape.reach(anchor.x)) {
      return false;  // X0 is what holds x
    }
    landscape.evaluate(far);
    for (Index i = 0; i < far.multipliers.size(); ++i) {
      if (landscape.violation(far, i) > 0.02 * landscape.sizes()[i + 1]) {
        return false;
      }
    }
    // An objective that is exactly level has minimisers all along the ray.
    const double range = landscape.objective_range();
    const double change = std::abs(far.objective() - anchor.objective());
    const double size = std::max(std::abs(anchor.objective()), 1e-3 * std::min(range, 1.0));
    return change > 0 && change <= std::min(0.02 * range, 0.1 * size);
  }

  int anchors_ = 0;
  double last_distance_ = 0;
};

}  // namespace pmqs::pmqsopt

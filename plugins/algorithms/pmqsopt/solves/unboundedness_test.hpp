#pragma once

#include "pmqsopt/steps/step.hpp"

namespace pmqs::pmqsopt {

/// Tells when a problem has no minimiser. Its residuals vanish all the same as a sigmoid saturates,
/// so they cannot. But beyond a true minimiser the objective rises or the constraints break, while
/// on a plateau neither happens however far one goes.
class UnboundednessTest {
 public:
  /// The objective falls without bound.
  static bool has_escaped(const Workspace& work) {
    constexpr double farthest = 1e15;  // beside the start, which is lost in rounding there
    const Scaling& scaling = work.problem.scaling();
    return scaling.distance_from_origin(work.anchor.x) >
           farthest * std::max(scaling.origin().norm(), 1.0);
  }

  /// Looks along the ray from the start through the anchor: when `at_end`, and whenever a feasible
  /// anchor is twice as far out as at the last look.
  bool detects(const Workspace& work, double tolerance, bool at_end) {
    constexpr int first_anchors = 20;  // x grows in these on any problem
    if (has_escaped(work)) {
      return true;
    }
    const Scaling& scaling = work.problem.scaling();
    const double distance = scaling.distance_from_origin(work.anchor.x);
    const bool due = at_end || (++anchors_ > first_anchors && distance > 2 * last_distance_ &&
                                scaling.is_feasible(work.anchor, tolerance));
    if (!due || distance == 0 || scaling.objective_range() == 0 ||
        std::isfinite(work.problem.projector().diameter())) {
      return false;
    }
    last_distance_ = distance;
    try {
      return may_be_flat(work) && is_flat(work, nearer) && is_flat(work, farther);
    } catch (const Error&) {
      return false;  // the problem is not defined out there, or the budget is spent
    }
  }

  void keep_state(State& state) { state(anchors_, last_distance_); }

 private:
  // Two factors in no simple ratio, so that a periodic function cannot match by chance.
  static constexpr double nearer = 37.3;
  static constexpr double farther = 101.7;

  /// It is far beside x itself too, or else a start next to the minimiser would find all flat.
  static Vector far_point(const Workspace& work, double factor) {
    const Scaling& scaling = work.problem.scaling();
    const Vector& x = work.anchor.x;
    const double stretch = factor * scaling.typical_length(x) / scaling.distance_from_origin(x);
    return projected(work.problem.projector(), scaling.origin() + stretch * (x - scaling.origin()));
  }

  /// A look at a small batch, which spares most problems a pass.
  static bool may_be_flat(const Workspace& work) {
    constexpr std::int64_t batch_size = 32;       // shows a rise beyond the objective's whole range
    constexpr std::int64_t fewest_samples = 200;  // below this, two batches spare too little
    SampleSet& samples = work.problem.samples();
    if (samples.size() < fewest_samples) {
      return true;
    }
    const std::vector<std::int64_t> sizes = samples.equal_sizes(batch_size);
    const Batch batch{samples.fresh_draw(), sizes};
    EvaluationBuffer here(samples.shape());
    EvaluationBuffer there(samples.shape());
    samples.estimator().estimate(work.anchor.x, batch, here.view());
    samples.estimator().estimate(far_point(work, farther), batch, there.view());
    return std::abs(there.values[0] - here.values[0]) <= work.problem.scaling().objective_range();
  }

  static bool is_flat(const Workspace& work, double factor) {
    constexpr double least_stretch = 10;  // with less, X0 is what holds x
    constexpr double drift = 0.02;        // of a function's range, as its last rows saturate
    constexpr double most_change = 0.1;   // of the objective itself, whose range may be vast
    const Scaling& scaling = work.problem.scaling();
    const Anchor& anchor = work.anchor;
    Anchor far{far_point(work, factor), anchor.multipliers, anchor.at};
    if (scaling.distance_from_origin(far.x) < least_stretch * scaling.typical_length(anchor.x)) {
      return false;
    }
    work.problem.evaluate(far);
    for (Index i = 0; i < far.multipliers.size(); ++i) {
      if (far.violation(work.problem.shape(), i) > drift * scaling.sizes()[i + 1]) {
        return false;
      }
    }
    // An objective that is exactly level has minimisers all along the ray.
    const double change = std::abs(far.objective() - anchor.objective());
    return change > 0 && change <= std::min(drift * scaling.objective_range(),
                                            most_change * scaling.objective_size(anchor));
  }

  int anchors_ = 0;
  double last_distance_ = 0;
};

}  // namespace pmqs::pmqsopt

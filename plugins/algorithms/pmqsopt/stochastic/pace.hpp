#pragma once

namespace pmqs::pmqsopt {

/// What a stage asks of a stochastic step.
struct Pace {
  double share = 1;  ///< of the step length
  bool may_lengthen = true;
  double dual_rate = 0.002;  ///< the share of a violation that the change of λ mends in each step
  /// Far from a constraint, λ would wind up, and take long to come down again. So its drift in a
  /// step is at most half this share of its size.
  double drift_rate = dual_rate;
  /// Where the objective's curvature holds x back, those rates are too slow for the end. So a value
  /// that lasts, and stands out from its noise, moves λ up to 1 + `urgency` times as fast.
  double urgency = 0;
};

}  // namespace pmqs::pmqsopt

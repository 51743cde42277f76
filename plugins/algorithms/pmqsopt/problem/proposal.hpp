#pragma once

#include "pmqs/algorithm.hpp"
#include "pmqs/residuals.hpp"

namespace pmqs::pmqsopt {

/// The solution of a subproblem at an anchor, and what it tells about that anchor.
struct Proposal {
  /// A step that must leave more than this share of the violation is blocked: it makes no headway.
  static constexpr double most_left = 0.5;

  Vector x;
  Vector multipliers;
  double gain = 0;        ///< the fall of the merit that the models promise
  bool blocked = false;   ///< the models of the constraints cannot be met
  bool corrects = false;  ///< meeting the constraints is a noticeable part of the step
  Residuals residuals;    ///< of the anchor
  std::vector<Witness> witnesses;

  void keep_state(State& state) {
    state(x, multipliers, gain, blocked, corrects, residuals.stationarity, residuals.violation,
          residuals.complementarity, witnesses);
  }
};

}  // namespace pmqs::pmqsopt

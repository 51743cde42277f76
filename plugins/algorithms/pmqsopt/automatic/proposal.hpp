#pragma once

#include <vector>

#include "pmqs/algorithm.hpp"
#include "pmqs/residuals.hpp"

namespace pmqs::pmqsopt {

/// The solution of a subproblem at an anchor, and what it tells about that anchor.
struct Proposal {
  Vector x;
  Vector multipliers;
  double gain = 0;       ///< the fall of the merit that the models promise
  bool blocked = false;  ///< the models of the constraints cannot be met
  Residuals residuals;   ///< of the anchor
  std::vector<Witness> witnesses;

  void keep_state(State& state) {
    state(x, multipliers, gain, blocked, residuals.stationarity, residuals.violation,
          residuals.complementarity, witnesses);
  }
};

}  // namespace pmqs::pmqsopt

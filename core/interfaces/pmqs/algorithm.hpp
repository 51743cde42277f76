#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "pmqs/abi.h"
#include "pmqs/state.hpp"
#include "pmqs/views.hpp"

namespace pmqs {

enum class Verdict : std::uint8_t {
  running = PMQS_RUNNING,
  converged = PMQS_CONVERGED,  ///< a claim, which the host checks at the answer
  finished = PMQS_FINISHED,    ///< it will do no more, and claims nothing
  infeasible = PMQS_INFEASIBLE,
  diverged = PMQS_DIVERGED,
};

struct Plan {
  std::int64_t iterations = 0;  ///< the host stops after these; 0 if the algorithm stops itself
  double tolerance = 0;         ///< to which it tests; if 0, the host tests `stop.tolerance` for it
};

struct Remarks {
  std::string reason;  ///< sentences to add to the result's message
  std::vector<std::pair<std::string, double>> counters;
};

/// At a kink no single gradient is small, but a mean of nearby ones is. A witness is a point whose
/// gradients enter that mean. Each function's weights add up to 1 over the witnesses, or are all 0.
///
/// On finite data each block of `Estimator::estimate_blocks` may have weights of its own. That
/// takes far fewer points, and the host evaluates only the blocks that have weight.
struct Witness {
  Vector x;
  Vector weights;  ///< one for each function, or for each function of each block

  void keep_state(State& state) { state(x, weights); }
};

/// An outer iteration. The host owns the loop: it calls `step` until a verdict or a limit.
///
/// A step may be cut short by an exception from the estimator. The other calls must still work.
class Algorithm {
 public:
  virtual ~Algorithm() = default;

  [[nodiscard]] virtual Plan plan() const = 0;

  virtual Verdict step() = 0;

  /// The point that the trace shows.
  virtual void current(VectorOut x, VectorOut multipliers) const = 0;

  /// The point to return if the run ended now.
  virtual void answer(VectorOut x, VectorOut multipliers) const { current(x, multipliers); }

  [[nodiscard]] virtual Remarks remarks() const { return {}; }

  /// For an answer at a kink. The host evaluates them itself, and charges their linearisation
  /// errors at the answer to the complementarity residual.
  [[nodiscard]] virtual std::vector<Witness> witnesses() const { return {}; }

  /// The problem has changed its functions a little. Steps go on from the answer, even after a
  /// verdict, and must not compare new values with old ones.
  virtual void renew() {}
};

}  // namespace pmqs

#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "pmqs/shape.hpp"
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

/// On each KKT residual, in the units of the problem. NaN, or no entry, leaves that of the Plan.
struct Tolerances {
  double stationarity = unknown;
  double complementarity = unknown;
  Vector constraints = {};  ///< on each one's violation

  void keep_state(State& state) { state(stationarity, complementarity, constraints); }
};

/// What the host needs, besides the verdict, to judge the answer.
struct Claim {
  /// The steps only search for a better answer. If a limit ends them, the host tests the answer as
  /// it would after the verdict `converged`.
  bool has_converged_answer = false;
  /// On a stream without `stop.tolerance`, an algorithm may stop by the gap in the objective. The
  /// host then tests that the estimate is within the tolerance, and the constraints.
  double gap_estimate = unknown;
  double gap_tolerance = unknown;
  /// What a default tolerance comes to for functions of these sizes. See RunGoal.
  Tolerances tolerances = {};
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
/// A step may be cut short by an exception from the estimator or the solver.
/// The other calls must still work.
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

  [[nodiscard]] virtual Claim claim() const { return {}; }

  /// For an answer at a kink. The host evaluates them itself, and charges their linearisation
  /// errors at the answer to the complementarity residual.
  [[nodiscard]] virtual std::vector<Witness> witnesses() const { return {}; }

  /// The problem has changed its functions a little. Steps go on from the answer, even after a
  /// verdict, and must not compare new values with old ones.
  virtual void renew() {}
};

}  // namespace pmqs

#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "host/run/monitor.hpp"

namespace pmqs::host {

/// What a problem with an Incumbent makes of the algorithm's answer.
struct Conclusion {
  std::optional<Vector> x;  ///< the point to return in its place
  std::string sentences;
};

/// Cuts the run of a problem with Steering into rounds.
///
/// An algorithm that stops itself has rounds until the problem is content. One with a fixed number
/// of steps takes them all, and is steered every twentieth of the way until the last fifth.
class Rounds {
 public:
  Rounds(Assembly& assembly, Monitor& monitor, const Plan& plan)
      : assembly_(assembly), monitor_(monitor), steps_(plan.iterations) {}

  /// Is told each step's verdict, and returns the run's. Without Steering that is the same.
  Verdict after_step(std::int64_t iteration, Verdict verdict);

  /// Is called once, after the last step. `converged` is the algorithm's claim.
  Conclusion conclude(bool converged);

  /// How often the problem has changed its functions.
  [[nodiscard]] int changes() const { return changes_; }

  void keep_state(State& state) {
    state(changes_, round_start_, patience_);
    assembly_.begin_round(changes_);
  }

 private:
  [[nodiscard]] bool is_due(std::int64_t iteration);

  Assembly& assembly_;
  Monitor& monitor_;
  std::int64_t steps_;
  int changes_ = 0;
  std::int64_t round_start_ = 0;  ///< in evaluations
  double patience_ = 0;           ///< in passes; 0 until it is asked for
};

}  // namespace pmqs::host

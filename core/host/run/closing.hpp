#pragma once

#include "host/run/ending.hpp"
#include "host/run/rounds.hpp"

namespace pmqs::host {

/// How the loop around the steps ended.
struct LoopEnd {
  Ending ending;
  std::int64_t iterations = 0;
  bool had_verdict = false;  ///< the algorithm stopped by itself
  bool is_hurried = false;   ///< by the clock or the user
};

/// What the answer is held to, and what measures it.
struct ClosingPlan {
  double tolerance;  ///< 0 if there is none
  bool host_tests;   ///< see Standard
  int threads;
  Traffic traffic;                      ///< of the steps
  std::function<void()> show_last_row;  ///< of the trace
};

/// Chooses the answer, measures it and judges it, into `result`. A fault on the way becomes the
/// result's status, unless the loop itself ended in one.
void close_run(Assembly& assembly, Monitor& monitor, Rounds& rounds, const LoopEnd& end,
               const ClosingPlan& plan, RunResult& result);

}  // namespace pmqs::host

#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace pmqs::pmqsopt {

/// The first four lead from anchor to anchor. Checkpoints hold these numbers.
enum class Phase : std::uint8_t {
  epochs,
  exact,
  bundle,
  restoring,
  warm_up,
  stochastic,
  sampling,
  flat_direction_check,
  saddle_check,
  second_solve,
  curvature_test,  ///< finds `curves_downwards`, after which the policy is asked again
  none,
};

inline std::string_view name_of(Phase phase) {
  constexpr std::array names{
      "epochs",       "exact",        "bundle",         "restoring",
      "warm_up",      "stochastic",   "sampling",       "flat_direction_check",
      "saddle_check", "second_solve", "curvature_test", "none"};
  return names.at(static_cast<std::size_t>(phase));
}

enum class Event : std::uint8_t {
  start,
  first_anchor,    ///< has been evaluated, and tested for kinks
  restart,         ///< from another point, on other samples, or on changed functions
  second_move,     ///< has been made
  epoch_declined,  ///< it would not go as far as ten gradient steps, or does not fit
  not_finite,      ///< an epoch has met such values
  no_descent,      ///< a line search has failed
  slow_turn,       ///< a kind of step has not halved the residuals in the passes that it is given
  blocked,
  slow_start,      ///< after 20 passes, anchors are still far from a KKT point
  stochastic_end,  ///< more such steps would not pay
  converged,       ///< and no check so far has found otherwise
  refuted,         ///< by a check
  sample_solved,   ///< on a stream, as far as its noise makes that worthwhile
};

struct Decision {
  Phase phase = Phase::none;
  std::string_view reason = {};
};

}  // namespace pmqs::pmqsopt

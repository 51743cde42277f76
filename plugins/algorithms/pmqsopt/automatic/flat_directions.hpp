#pragma once

#include "descent.hpp"

namespace pmqs::pmqsopt {

/// A slope within the tolerance may still lead far down, if there is next to no curvature along it.
/// The secant matrix cannot know until a step has gone that way. So a converged descent goes on for
/// a while: either the residual vanishes, or the steps grow and the objective falls.
class FlatDirectionTest {
 public:
  enum class Finding : std::uint8_t { open, level, falling };

  [[nodiscard]] bool is_active() const { return last_pass_ > 0; }

  /// At a converged anchor, after `passes`. It stays inactive if there is nothing to test.
  void begin(const Descent& descent, double tolerance, double passes) {
    level_ = descent.landscape().level_below(descent.anchor(), tolerance);
    last_pass_ = is_level(descent, tolerance) ? 0 : 2 * passes + least_passes;
  }

  /// After each further step.
  Finding judge(const Descent& descent, Descent::State state, double tolerance, double passes) {
    const bool falling = descent.landscape().penalised(descent.anchor()) < level_;
    const bool over = state == Descent::State::stalled || state == Descent::State::blocked ||
                      passes >= last_pass_ ||
                      (state == Descent::State::converged && is_level(descent, tolerance));
    if (!falling && !over) {
      return Finding::open;
    }
    last_pass_ = 0;
    return falling ? Finding::falling : Finding::level;
  }

  void keep_state(State& state) { state(level_, last_pass_); }

 private:
  /// Steps grow fourfold, so these lengthen one by many orders of magnitude. The other
  /// directions must settle first, which may take as long again as it has so far.
  static constexpr double least_passes = 30;
  /// Of the tolerance. At the default, a smaller slope is close to the rounding error of a mean.
  static constexpr double least_slope = 1e-5;

  /// At a kink the witnesses tell how far the slope holds. A small X0 leaves no room to fall.
  static bool is_level(const Descent& descent, double tolerance) {
    const Landscape& landscape = descent.landscape();
    const double slope = descent.proposal().residuals.stationarity;
    return !descent.proposal().witnesses.empty() ||
           slope <= least_slope * landscape.limit(0, tolerance) ||
           slope * landscape.projector().diameter() <=
               100 * tolerance * landscape.objective_size(descent.anchor());
  }

  double level_ = 0;
  double last_pass_ = 0;
};

}  // namespace pmqs::pmqsopt

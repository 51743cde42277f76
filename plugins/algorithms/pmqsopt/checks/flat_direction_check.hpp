#pragma once

#include "pmqsopt/checks/check.hpp"

namespace pmqs::pmqsopt {

/// A slope within the tolerance may still lead far down, if there is next to no curvature along it.
/// The Hessian model cannot know until a step has gone that way. So the steps go on for a while:
/// either the residual vanishes, or they grow and the objective falls.
class FlatDirectionCheck final : public Check {
 public:
  using Check::Check;

  bool begin() override {
    if (controller_.status() != Status::converged || is_level()) {
      return false;
    }
    level_ = level_to_beat(scaling_);
    last_pass_ = 2 * solve_.stage_passes() + least_passes;
    controller_.go_on();
    return true;
  }

  Finding step() override {
    if (controller_.step(solve_.stage_tolerance()) == Outcome::unfinished) {
      return Finding::open;
    }
    const Status status = controller_.status();
    if (status == Status::converged) {
      solve_.answer_with_anchor();
    }
    const bool falling = penalised(anchor_) < level_;
    const bool over = status == Status::stalled || status == Status::blocked ||
                      solve_.stage_passes() >= last_pass_ ||
                      (status == Status::converged && is_level());
    if (over && !falling) {
      return Finding::upheld;
    }
    controller_.go_on();
    return falling ? Finding::refuted : Finding::open;
  }

  void hand_back() override { solve_.consider_anchor(); }

  void keep_state(State& state) override { state(level_, last_pass_); }

 private:
  /// Steps grow fourfold, so these lengthen one by many orders of magnitude. The other
  /// directions must settle first, which may take as long again as it has so far.
  static constexpr double least_passes = 30;
  /// Of the tolerance. At the default, a smaller slope is close to the rounding error of a mean.
  static constexpr double least_slope = 1e-5;
  static constexpr double least_fall = 100;  ///< across X0, in tolerances, that is worth the passes

  /// At a kink the witnesses tell how far the slope holds.
  [[nodiscard]] bool is_level() const {
    const double tolerance = solve_.stage_tolerance();
    const double slope = proposal_.residuals.stationarity;
    return !proposal_.witnesses.empty() || slope <= least_slope * scaling_.limit(0, tolerance) ||
           slope * problem_.projector().diameter() <=
               least_fall * tolerance * scaling_.objective_size(anchor_);
  }

  double level_ = 0;
  double last_pass_ = 0;
};

}  // namespace pmqs::pmqsopt

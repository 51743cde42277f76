#pragma once

#include "pmqsopt/checks/check.hpp"

namespace pmqs::pmqsopt {

/// On little data, a few samples can make a poor local minimum, and passes are cheap. Such minima
/// vanish halfway back to the start and under looser constraints. So it takes a few steps there,
/// solves once more, and keeps the better of the two answers.
class SecondSolve final : public Check {
 public:
  using Check::Check;

  bool begin() override {
    first_objective_ = anchor_.objective();
    last_pass_ = (1 + allowance) * solve_.stage_passes() + allowance * relaxed_steps;
    controller_.forgo_variance_reduction();
    problem_.open_funnel();
    problem_.relax(anchor_);
    return true;
  }

  Finding step() override {
    const double tolerance = solve_.stage_tolerance();
    const Vector& best = solve_.best_x();
    controller_.step(tolerance);
    if (++steps_ == 1) {
      controller_.restart((best + scaling_.origin()) / 2, Restart::cold, tolerance);
    } else if (steps_ == relaxed_steps || (steps_ < relaxed_steps && leads_near(anchor_.x))) {
      steps_ = relaxed_steps;
      problem_.tighten();
      controller_.restart(anchor_.x, Restart::warm, tolerance);
    }
    if (steps_ <= relaxed_steps) {
      return Finding::open;
    }
    if (controller_.status() == Status::converged &&
        anchor_.objective() < first_objective_ - tolerance * scaling_.objective_size(anchor_)) {
      solve_.answer_with_anchor();
    }
    const bool returned = is_near(anchor_.x, best) || leads_near(best);
    return controller_.status() != Status::moving || returned || solve_.stage_passes() > last_pass_
               ? Finding::upheld
               : Finding::open;
  }

  [[nodiscard]] bool holds_converged_answer() const override { return true; }

  void keep_state(State& state) override { state(first_objective_, last_pass_, steps_); }

 private:
  static constexpr int relaxed_steps = 12;  ///< enough to pass such a minimum, and not to settle
  static constexpr double allowance = 2;    ///< times the first solve's passes, as it has no epochs
  /// Of the way from the start. So near, it ends as before, and so short a step passes no minimum.
  static constexpr double basin = 0.02;

  [[nodiscard]] bool is_near(const Vector& x, const Vector& goal) const {
    return (x - goal).norm() <= basin * scaling_.distance_from_origin(goal);
  }
  /// Whether the next step would end there, which saves the pass that would show it.
  [[nodiscard]] bool leads_near(const Vector& goal) const {
    return !proposal_.blocked && proposal_.x.size() > 0 && is_near(proposal_.x, goal);
  }

  double first_objective_ = 0;
  double last_pass_ = 0;
  int steps_ = 0;
};

}  // namespace pmqs::pmqsopt

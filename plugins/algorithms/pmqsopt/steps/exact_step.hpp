#pragma once

#include "pmqsopt/steps/step.hpp"

namespace pmqs::pmqsopt {

/// The quasi-Newton model's proposal, guarded by a line search on the merit function. Each trial
/// costs a pass. The search is non-monotone: the first trial need only beat the worst of the last
/// few anchors, so that full steps along a curved constraint are not refused.
class ExactStep final : public Step {
 public:
  using Step::Step;

  Outcome take() override {
    const double share = search_line();
    if (!(share > 0)) {
      if (!model_.has_learnt()) {
        return Outcome::no_descent;
      }
      model_.reset(anchor_);  // the Hessian model may be at fault
    }
    if (share < obstructed_share && proposal_.corrects) {
      return Outcome::obstructed;
    }
    return share == 1 ? Outcome::taken : Outcome::shortened;
  }

 private:
  static constexpr double obstructed_share = 0.05;  ///< at which meeting the constraints takes ages
  static constexpr int most_trials = 12;            ///< they shorten a step a billionfold
  // The first retreats are gentle, as a fault is mostly near. An overflow needs far shorter steps.
  static constexpr double gentle_cut = 0.5;
  static constexpr double deep_cut = 0.1;
  static constexpr int gentle_after_rise = 2;
  static constexpr int gentle_after_miss = 3;
  static constexpr double armijo = 0.01;        ///< the share of its promise that a step must keep
  static constexpr double blind_armijo = 0.25;  ///< without curvature it may leap onto a plateau
  static constexpr double damping = 0.2;        ///< Powell's own value

  /// Moves the anchor towards the proposal. Returns the share of the step taken, 0 if none helps.
  double search_line() {
    const MeritFunction& merit = model_.merit();
    const double here = merit(anchor_.at.values);
    const double noise = merit.rounding_error(anchor_);
    double worst = here;
    for (const Vector& values : model_.recent_values()) {
      worst = std::max(worst, merit(values));
    }
    Anchor trial = anchor_;
    double share = model_.trusted_share(anchor_, proposal_.x);
    for (int count = 0; count < most_trials && proposal_.x != anchor_.x; ++count) {
      trial.x = share == 1 ? proposal_.x : anchor_.x + share * (proposal_.x - anchor_.x);
      trial.multipliers =
          anchor_.multipliers + share * (proposal_.multipliers - anchor_.multipliers);
      if (!problem_.try_evaluate(trial)) {
        model_.note_miss(anchor_, trial.x);
        share *= count < gentle_after_miss ? gentle_cut : deep_cut;
        continue;
      }
      const double there = problem_.is_in_funnel(trial) ? merit(trial.at.values) : infinity;
      const double promised = share * std::max(proposal_.gain, 0.0);
      const double required = (model_.has_learnt() ? armijo : blind_armijo) * promised;
      if (there <= (count == 0 ? worst : here) - required + noise) {
        if (there < here - noise) {
          problem_.note_progress();
        }
        model_.accept(anchor_, trial, damping);
        return share;
      }
      // The minimiser of the parabola through both values with the promised slope.
      share *= std::clamp(promised / (2 * (there - here + promised)), deep_cut,
                          count < gentle_after_rise ? gentle_cut : deep_cut);
    }
    return 0;
  }
};

}  // namespace pmqs::pmqsopt

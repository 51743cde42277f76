#pragma once

#include <memory>

#include "pmqsopt/checks/checked_solve.hpp"
#include "pmqsopt/schedule/schedule.hpp"
#include "pmqsopt/schedule/stochastic_choice.hpp"

namespace pmqs::pmqsopt {

/// `auto` on finite data. It runs stochastic steps or those that work from anchors, and hands over
/// from one to the other, as the policy says.
class FiniteSchedule : public Schedule<CheckedSolve> {
 public:
  explicit FiniteSchedule(Host& host) : Schedule(host) {}

  [[nodiscard]] Plan plan() const override { return {.tolerance = tolerance_}; }

  Verdict step() override {
    if (!stochastic_ && !anchored_ && !begins_stochastic_steps(Event::start)) {
      anchored_ = std::make_unique<CheckedSolve>(host_);
    }
    return anchored_ ? step_anchored() : step_stochastic();
  }

  [[nodiscard]] std::vector<Witness> witnesses() const override {
    return anchored_ ? anchored_->witnesses() : std::vector<Witness>();
  }

  [[nodiscard]] Claim claim() const override {
    return anchored_ ? anchored_->claim() : stochastic_ ? stochastic_->claim() : Claim{};
  }

  void keep_state(State& state) override {
    bool is_stochastic = stochastic_ != nullptr;
    bool is_anchored = anchored_ != nullptr;
    state(batches_, is_stochastic, is_anchored, is_early_);
    if (is_stochastic) {
      if (state.is_restoring()) {
        stochastic_ = std::make_unique<StochasticSolve>(host_, batches_, tolerance_);
      }
      state(*stochastic_, trial_.began, trial_.objective, trial_.residual);
    }
    if (is_anchored) {
      if (state.is_restoring()) {
        anchored_ = std::make_unique<CheckedSolve>(is_stochastic ? warm_host() : host_);
      }
      state(*anchored_);
    }
  }

 private:
  Verdict step_anchored() {
    constexpr double early_passes = 20;  // as many as a linear model needs
    const Verdict verdict = anchored_->step();
    if (verdict != Verdict::running) {
      return verdict;
    }
    const auto spent = static_cast<double>(host_.estimator().evaluations());
    if (!stochastic_ && spent >= early_passes * facts_.samples && std::exchange(is_early_, false) &&
        is_far_from_the_end() && begins_stochastic_steps(Event::slow_start)) {
      anchored_.reset();
      return verdict;
    }
    const bool is_on_trial =
        stochastic_ && !facts_.wants_kkt_point && !batches_.has_budget_to_fill();
    return is_on_trial && !passes_trial() ? finish() : verdict;
  }

  Verdict step_stochastic() {
    // A budget with room for both kinds of step is shared about equally.
    const bool shares = after_stochastic_steps(batches_.left() / 3).phase != Phase::none;
    if (stochastic_->step(shares ? 0.5 : 1)) {
      return Verdict::running;
    }
    const Decision next = after_stochastic_steps(batches_.left());
    if (next.phase == Phase::none) {
      return finish();
    }
    announce(host_, next);
    anchored_ = std::make_unique<CheckedSolve>(warm_host());
    trial_ = {.began = host_.estimator().evaluations()};
    return Verdict::running;
  }

  bool begins_stochastic_steps(Event event) {
    const bool begins = chooses_stochastic_steps(host_, batches_, facts_, event);
    if (begins) {
      stochastic_ = std::make_unique<StochasticSolve>(host_, batches_, tolerance_);
    }
    return begins;
  }

  [[nodiscard]] Decision after_stochastic_steps(double budget_left) const {
    Facts facts = facts_;
    facts.budget_left = budget_left;
    return next_phase(facts, Phase::stochastic, Event::stochastic_end);
  }

  bool is_far_from_the_end() {
    constexpr double near = 1e-3;  // of the largest gradient seen
    const Workspace& work = anchored_->workspace();
    return !anchored_->holds_converged_answer() &&
           work.proposal.residuals.stationarity > near * work.problem.scaling().slopes()[0];
  }

  /// After stochastic steps, each turn of the anchors must lower the residuals fast, or else gain
  /// as much as a stage of stochastic steps would have to.
  bool passes_trial() {
    constexpr double fast = 4;  // at this rate a run converges within some hundred passes
    const auto spent = static_cast<double>(host_.estimator().evaluations() - trial_.began);
    const Workspace& work = anchored_->workspace();
    // Steps that no longer move x may be at a sharp minimum, which only cuts can confirm.
    const Scaling& scaling = work.problem.scaling();
    const bool may_be_sharp =
        !work.proposal.witnesses.empty() || scaling.length_of(work.proposal.x - work.anchor.x) <
                                                1e-4 * scaling.typical_length(work.anchor.x);
    if (spent < (may_be_sharp ? 3 : 1) * policy::trial_passes * facts_.samples &&
        std::isfinite(trial_.objective)) {
      return true;
    }
    const Trial last =
        std::exchange(trial_, {host_.estimator().evaluations(), work.anchor.objective(),
                               work.proposal.residuals.largest()});
    return trial_.residual < last.residual / fast ||
           stochastic_->pays(last.objective, trial_.objective, spent);
  }

  /// It starts at the answer of the stochastic steps.
  Host& warm_host() { return warm_host_.emplace(host_, stochastic_->answer()); }

  struct Trial {
    std::int64_t began = 0;  ///< in evaluations
    double objective = infinity;
    double residual = infinity;
  };

  Facts facts_ = facts_of(host_);
  double tolerance_ = host_.settings().tolerance > 0 ? host_.settings().tolerance
                                                     : finite_tolerance;
  Trial trial_;
  bool is_early_ = true;  ///< the time for Event::slow_start has not come
};

}  // namespace pmqs::pmqsopt

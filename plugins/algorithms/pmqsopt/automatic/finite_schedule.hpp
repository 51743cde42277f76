#pragma once

#include <memory>

#include "checks/checked_solve.hpp"
#include "stochastic/convexity_test.hpp"
#include "stochastic/stochastic_solve.hpp"
#include "warm_host.hpp"

namespace pmqs::pmqsopt {

/// `auto` on finite data. It chooses between stochastic steps and those that work from anchors, and
/// hands over from the first to the second when that may pay.
class FiniteSchedule final : public Algorithm, public Resumable {
 public:
  explicit FiniteSchedule(Host& host) : host_(host) {}

  [[nodiscard]] Plan plan() const override { return {.tolerance = tolerance_}; }

  Verdict step() override {
    if (!stochastic_ && !anchored_) {
      prefers_stochastic_steps() ? create_stochastic() : create_anchored(host_);
    }
    if (anchored_) {
      const Verdict verdict = anchored_->step();
      if (verdict == Verdict::running && is_time_to_reconsider() && is_slow_network()) {
        anchored_.reset();
        create_stochastic();
        return verdict;
      }
      return verdict == Verdict::running && is_on_trial() && !passes_trial() ? finish() : verdict;
    }
    // A budget with room for both kinds of step is shared about equally.
    if (stochastic_->step(deserves_anchors(batches_.left() / 3) ? 0.5 : 1)) {
      return Verdict::running;
    }
    if (!deserves_anchors(batches_.left())) {
      return finish();
    }
    hand_over(stochastic_->answer());
    trial_ = {.began = host_.estimator().evaluations()};
    return Verdict::running;
  }

  void current(VectorOut x, VectorOut multipliers) const override {
    anchored_
        ? anchored_->current(x, multipliers)
        : write(stochastic_ ? stochastic_->current() : PrimalDual::start(host_), x, multipliers);
  }
  void answer(VectorOut x, VectorOut multipliers) const override {
    anchored_
        ? anchored_->answer(x, multipliers)
        : write(stochastic_ ? stochastic_->answer() : PrimalDual::start(host_), x, multipliers);
  }
  [[nodiscard]] std::vector<Witness> witnesses() const override {
    return anchored_ ? anchored_->witnesses() : std::vector<Witness>();
  }

  [[nodiscard]] Remarks remarks() const override {
    Remarks remarks = anchored_ ? anchored_->remarks() : Remarks{};
    if (stochastic_) {
      remarks.counters.emplace_back("stochastic_steps", stochastic_->steps_taken());
    }
    if (has_finished_ && !batches_.has_budget_to_fill()) {
      remarks.reason = reason_to_finish();
    }
    return remarks;
  }

  [[nodiscard]] Claim claim() const override {
    return anchored_ ? anchored_->claim() : stochastic_ ? stochastic_->claim() : Claim{};
  }

  void renew() override {
    has_finished_ = false;
    anchored_ ? anchored_->renew() : stochastic_->renew();
  }

  void keep_state(State& state) override {
    const auto take_up = [&] {
      create_anchored(host_);
      anchored_->take_up_layout_1(state);
    };
    keep_any_layout(state, Layout3::finite, take_up, [&](State& newest) { keep_members(newest); });
  }

 private:
  void keep_members(State& state) {
    bool is_stochastic = stochastic_ != nullptr;
    bool is_anchored = anchored_ != nullptr;
    state(batches_, is_stochastic, is_anchored, may_reconsider_);
    if (is_stochastic) {
      if (state.is_restoring()) {
        create_stochastic();
      }
      state(*stochastic_, trial_.began, trial_.objective, trial_.residual);
    }
    if (is_anchored) {
      if (state.is_restoring()) {
        is_stochastic ? hand_over(stochastic_->answer()) : create_anchored(host_);
      }
      state(*anchored_);
    }
  }

  /// The rules for choosing are this function and the next four.
  bool prefers_stochastic_steps() {
    constexpr double fewest_samples = 1000;  // below this a pass is as quick as the steps
    constexpr double scant_budget = 100;     // in passes; too few exact steps to train a network
    constexpr double fewest_if_scant = 256;  // samples, which still make 32 steps of a pass
    constexpr double short_budget = 5;       // in passes; anchors would leave too few steps
    constexpr Index many_variables = 50;     // a secant matrix learns the curvature of fewer
    if (has_training_mode_) {
      return true;
    }
    const bool is_scant = batches_.left() <= scant_budget * batches_.pass();
    if (batches_.pass() < (is_scant ? fewest_if_scant : fewest_samples) ||
        shape_.dimension < many_variables) {
      return false;
    }
    if (batches_.left() <= short_budget * static_cast<double>(host_.settings().pass_size)) {
      return host_.settings().warm_start == 0;
    }
    if (is_steered_ && wants_kkt_point()) {
      return false;  // its rounds end too soon for a hand-over
    }
    // A model that knows its modulus is a linear one, whose anchors stay fresh.
    if (!std::isnan(shape_.bounds.objective_modulus)) {
      return false;
    }
    // Without weighted gradients it may well be such a model, and a stochastic step is no cheaper.
    may_reconsider_ = !is_scant && !is_steered_ && !host_.provides("problem.weighted_gradients");
    return !may_reconsider_ && has_negative_curvature(batches_, host_.projector(), start_of(host_));
  }

  /// True once, when anchors that were tried first have had the passes that a linear model needs.
  bool is_time_to_reconsider() {
    constexpr double passes = 20;
    const auto spent = static_cast<double>(host_.estimator().evaluations());
    return spent >= passes * batches_.pass() && std::exchange(may_reconsider_, false);
  }

  bool is_slow_network() {
    constexpr double near_the_end = 1e-3;  // of the largest gradient seen
    const Workspace& work = anchored_->workspace();
    return !anchored_->holds_converged_answer() &&
           work.proposal.residuals.stationarity >
               near_the_end * work.problem.scaling().slopes()[0] &&
           has_negative_curvature(batches_, host_.projector(), start_of(host_));
  }

  /// Whether they may follow stochastic steps, with this many evaluations. They would undo what a
  /// training mode is for.
  [[nodiscard]] bool deserves_anchors(double evaluations) const {
    constexpr Index most_entries = 20000;  // of the gradients; with more, a trial takes too long
    if (has_training_mode_ || is_steered_ || evaluations < trial_passes * batches_.pass()) {
      return false;
    }
    return wants_kkt_point() || shape_.dimension * shape_.function_count() <= most_entries;
  }

  /// In each turn, the anchors must lower the residuals fast, or else gain as a stage would have
  /// to.
  bool passes_trial() {
    constexpr double fast = 4;  // at this rate a run converges within some hundred passes
    const auto spent = static_cast<double>(host_.estimator().evaluations() - trial_.began);
    if (spent < trial_passes * batches_.pass() && std::isfinite(trial_.objective)) {
      return true;
    }
    const Workspace& work = anchored_->workspace();
    const Trial last =
        std::exchange(trial_, {host_.estimator().evaluations(), work.anchor.objective(),
                               work.proposal.residuals.largest()});
    return trial_.residual < last.residual / fast ||
           stochastic_->pays(last.objective, trial_.objective, spent);
  }

  static constexpr double trial_passes = 50;  ///< twice the secant matrix's memory

  [[nodiscard]] bool wants_kkt_point() const { return tolerance_ < finite_tolerance; }
  [[nodiscard]] bool is_on_trial() const {
    return stochastic_ && !wants_kkt_point() && !batches_.has_budget_to_fill();
  }

  [[nodiscard]] const char* reason_to_finish() const {
    if (!stochastic_->is_feasible()) {
      return "More steps no longer halve the violation. The constraints may be in conflict, or "
             "beyond what the model can do.";
    }
    return has_training_mode_
               ? "More steps would gain too little to be worth their time. Steps in a training "
                 "mode, as with dropout, do not reach a KKT point."
               : R"(More steps would gain too little to be worth their time, which is the usual end for a network. Set "stop.tolerance" below 1e-5 to go on towards a KKT point.)";
  }

  Verdict finish() {
    has_finished_ = true;
    return Verdict::finished;
  }

  void create_stochastic() {
    stochastic_ = std::make_unique<StochasticSolve>(host_, batches_, tolerance_);
  }
  void create_anchored(Host& host) { anchored_ = std::make_unique<CheckedSolve>(host); }
  void hand_over(PrimalDual start) {
    warm_host_ = std::make_unique<WarmHost>(host_, std::move(start));
    create_anchored(*warm_host_);
  }

  static void write(const PrimalDual& point, VectorOut x, VectorOut multipliers) {
    x = point.x;
    multipliers = point.multipliers;
  }

  struct Trial {
    std::int64_t began = 0;  ///< in evaluations
    double objective = infinity;
    double residual = infinity;
  };

  Host& host_;
  const Shape& shape_ = host_.estimator().shape();
  double tolerance_ = host_.settings().tolerance > 0 ? host_.settings().tolerance
                                                     : finite_tolerance;
  bool has_training_mode_ = host_.provides("problem.training_mode");
  bool is_steered_ = host_.provides("problem.steering");
  Batches batches_{host_};
  std::unique_ptr<StochasticSolve> stochastic_;
  std::unique_ptr<WarmHost> warm_host_;
  std::unique_ptr<CheckedSolve> anchored_;
  Trial trial_;
  bool may_reconsider_ = false;
  bool has_finished_ = false;
};

}  // namespace pmqs::pmqsopt

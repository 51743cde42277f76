#pragma once

#include <utility>

#include "auto_schedule.hpp"
#include "flat_directions.hpp"

namespace pmqs::pmqsopt {

/// The auto schedule where exact passes exist. It warms up on subsamples, and judges on all the
/// data.
class FiniteSchedule final : public AutoSchedule {
 public:
  explicit FiniteSchedule(Host& host) : AutoSchedule(host, 1e-5), settings_(host.settings()) {}

  Verdict step() override {
    const bool has_answer = holds_converged_answer();
    try {
      const Verdict verdict = AutoSchedule::step();
      return looking_again_ && verdict != Verdict::running ? Verdict::converged : verdict;
    } catch (const Error& fault) {
      // No failure of the search for a better answer may spoil the one in hand.
      if (!has_answer || fault.status() != PMQS_NOT_FINITE) {
        throw;
      }
      return Verdict::converged;
    }
  }

  void current(VectorOut x, VectorOut multipliers) const override {
    looking_again_ ? answer(x, multipliers) : AutoSchedule::current(x, multipliers);
  }

  void renew() override {
    renewed_ = true;
    looking_again_ = false;
    best_rank_ = {infinity, infinity};
    runaway_ = {};
    flat_test_ = {};
    retreats_ = 0;
    AutoSchedule::renew();
  }

 private:
  static constexpr double warm_up_passes = 8;
  static constexpr int relaxed_steps = 12;
  static constexpr int default_budget = 3000;  ///< in passes

  /// Lower is better: feasible before infeasible, then by objective or else by violation.
  using Rank = std::pair<double, double>;

  [[nodiscard]] Rank anchor_rank() const {
    return {std::max(descent().landscape().infeasibility(descent().anchor(), tolerance()), 1.0),
            descent().anchor().objective()};
  }

  void keep_own_state(State& state, int layout) override {
    if (layout == 1) {
      std::int64_t steps = 0;
      state(steps);
    } else {
      state(flat_test_);
    }
    state(best_rank_, runaway_, retreats_, renewed_, looking_again_, second_steps_,
          second_look_end_);
  }

  /// A start that no step has left does not count until it has been probed.
  [[nodiscard]] bool holds_converged_answer() const override {
    return looking_again_ || ((flat_test_.is_active() || is_probing()) && !is_at_start(descent()));
  }

  void consider_anchor() override {
    if (!population().is_exact()) {
      answer_with_anchor();
    } else if (!looking_again_ && !flat_test_.is_active() && anchor_rank() <= best_rank_) {
      best_rank_ = anchor_rank();
      answer_with_anchor();
    }
  }

  Verdict judge() override {
    if (!population().is_exact()) {
      if (state() != Descent::State::moving || stage_passes() >= warm_up_passes) {
        next_stage(descent().anchor().x);
      }
      return Verdict::running;
    }
    if (looking_again_) {
      return judge_second_look();
    }
    if (flat_test_.is_active()) {
      return judge_flat_test();
    }
    const bool converged = state() == Descent::State::converged ||
                           (state() == Descent::State::stalled &&
                            descent().proposal().residuals.largest() <= tolerance());
    const bool exhausted = settings_.max_evaluations == 0 && settings_.max_iterations == 0 &&
                           stage_passes() >= default_budget;
    if (runaway_.detect(descent(), tolerance(),
                        converged || exhausted || state() == Descent::State::stalled)) {
      return end_without_minimiser();
    }
    if (converged) {
      answer_with_anchor();
      return check_answer();
    }
    if (state() == Descent::State::stalled) {
      return end(
          Verdict::finished,
          R"(No step improves the point any more. Variables of very different sizes do this (for data, set "data.scale"), as do wrong gradients and a "stop.tolerance" that is too small.)");
    }
    if (exhausted) {
      return end(Verdict::finished, "It used its default budget of " +
                                        std::to_string(default_budget) +
                                        R"( passes; set "stop.passes" for more.)");
    }
    if (state() == Descent::State::blocked) {
      begin_restoration();
    }
    return Verdict::running;
  }

  Verdict judge_conflict(const std::string& conflict) override {
    if (!conflict.empty() && best_rank_.first > 1) {
      return end_infeasible(conflict);
    }
    if (++retreats_ > 2) {
      return end(
          Verdict::finished,
          R"(The constraints block every step. They may leave no room: check them, or try another "start".)");
    }
    restart(best().x, true);
    return Verdict::running;
  }

  /// A converged answer is tested for a flat direction, then for a saddle, and then looked at
  /// again.
  Verdict check_answer() {
    if (deserves_checks() && !renewed_ && state() == Descent::State::converged) {
      flat_test_.begin(descent(), tolerance(), stage_passes());
    }
    if (flat_test_.is_active()) {
      go_on();
      return Verdict::running;
    }
    return check_for_saddle();
  }

  Verdict judge_flat_test() {
    using Finding = FlatDirectionTest::Finding;
    if (state() == Descent::State::converged) {
      answer_with_anchor();
    }
    const Finding finding = flat_test_.judge(descent(), state(), tolerance(), stage_passes());
    if (finding == Finding::level) {
      return check_for_saddle();
    }
    consider_anchor();
    go_on();
    return Verdict::running;
  }

  Verdict check_for_saddle() {
    return !renewed_ && begin_probe() ? Verdict::running : look_again();
  }

  Verdict judge_probe(bool escaped) override { return escaped ? Verdict::running : look_again(); }

  /// On little data, single rows can make a poor local minimum, and passes are cheap. Such traps
  /// melt halfway back to the start and under looser constraints. So it takes a few steps there,
  /// solves once more, and keeps the better of the two.
  Verdict look_again() {
    if (is_convex() || !is_small() || population().size() < 100 || renewed_ ||
        settings_.warm_start != 0) {
      return Verdict::converged;
    }
    looking_again_ = true;
    best_rank_ = anchor_rank();
    second_look_end_ = 3 * stage_passes() + 2 * relaxed_steps;
    descent().forgo_epochs();
    descent().landscape().lift_ceiling();
    descent().landscape().relax(descent().anchor());
    return Verdict::running;
  }

  Verdict judge_second_look() {
    if (++second_steps_ == 1) {
      restart((best().x + start_of(host())) / 2, true);
    } else if (second_steps_ == relaxed_steps) {
      descent().landscape().tighten();
      restart(descent().anchor().x, false);
    }
    if (second_steps_ <= relaxed_steps) {
      return Verdict::running;
    }
    const Landscape& landscape = descent().landscape();
    const Anchor& anchor = descent().anchor();
    if (state() == Descent::State::converged &&
        anchor.objective() < best_rank_.second - tolerance() * landscape.objective_size(anchor)) {
      answer_with_anchor();
    }
    const bool same_basin =
        (anchor.x - best().x).norm() <= 0.02 * landscape.distance_from_origin(best().x);
    return state() != Descent::State::moving || same_basin || stage_passes() > second_look_end_
               ? Verdict::converged
               : Verdict::running;
  }

  Settings settings_;
  Rank best_rank_{infinity, infinity};
  RunawayTest runaway_;
  FlatDirectionTest flat_test_;
  int retreats_ = 0;
  bool renewed_ = false;
  bool looking_again_ = false;
  int second_steps_ = 0;
  double second_look_end_ = 0;
};

}  // namespace pmqs::pmqsopt

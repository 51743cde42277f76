#pragma once

#include <utility>

#include "auto_schedule.hpp"

namespace pmqs::pmqsopt {

/// The auto schedule where exact passes exist. It warms up on subsamples, and judges on all the
/// data.
class FiniteSchedule final : public AutoSchedule {
 public:
  explicit FiniteSchedule(Host& host) : AutoSchedule(host, 1e-5), settings_(host.settings()) {}

  Verdict step() override {
    ++steps_;
    if (!looking_again_) {
      return AutoSchedule::step();
    }
    // A converged answer is in hand, so no limit or failure of the second look may spoil it.
    try {
      const Verdict verdict = AutoSchedule::step();
      return verdict == Verdict::running && steps_ != settings_.max_iterations ? verdict
                                                                               : Verdict::converged;
    } catch (const Error& fault) {
      if (fault.status() != PMQS_OUT_OF_BUDGET && fault.status() != PMQS_NOT_FINITE) {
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
    retreats_ = 0;
    AutoSchedule::renew();
  }

  void keep_state(State& state) override {
    AutoSchedule::keep_state(state);
    state(steps_, best_rank_, runaway_, retreats_, renewed_, looking_again_, second_steps_,
          second_look_end_);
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

  void consider_anchor() override {
    if (!population().is_exact()) {
      answer_with_anchor();
    } else if (!looking_again_ && anchor_rank() <= best_rank_) {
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
      return look_again();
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

  /// On little data, single rows can make a poor local minimum, and passes are cheap. Such traps
  /// melt halfway back to the start and under looser constraints. So it takes a few steps there,
  /// solves once more, and keeps the better of the two.
  Verdict look_again() {
    const Shape& shape = population().shape();
    const auto is_convex = [](const Constraint& each) {
      return each.modulus == 0 && !each.equality;
    };
    const bool convex =
        shape.bounds.objective_modulus == 0 && std::ranges::all_of(shape.constraints, is_convex);
    const bool small = population().size() >= 100 &&
                       population().size() * shape.dimension * shape.function_count() <= 1000000;
    if (convex || !small || renewed_ || settings_.warm_start != 0 ||
        steps_ == settings_.max_iterations) {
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
  std::int64_t steps_ = 0;
  Rank best_rank_{infinity, infinity};
  RunawayTest runaway_;
  int retreats_ = 0;
  bool renewed_ = false;
  bool looking_again_ = false;
  int second_steps_ = 0;
  double second_look_end_ = 0;
};

}  // namespace pmqs::pmqsopt

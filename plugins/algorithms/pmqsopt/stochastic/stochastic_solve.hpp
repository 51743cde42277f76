#pragma once

#include <array>
#include <cstdio>

#include "pmqsopt/stochastic/feasibility_correction.hpp"
#include "pmqsopt/subproblem/proximal_step.hpp"

namespace pmqs::pmqsopt {

/// Stochastic steps in stages. A stage holds the step length for half of its steps, lets it fall to
/// 0, and corrects its feasibility. A budget to fill is one stage. Otherwise each stage is twice as
/// long as the last, until one gains too little.
class StochasticSolve {
 public:
  StochasticSolve(Host& host, Batches& batches, double tolerance)
      : host_(host), batches_(batches), correction_(host, batches, step_, sizes_, tolerance) {}

  /// Returns false once more steps would not pay, or they have had their `share` of a budget to
  /// fill. Throws when the whole budget is spent.
  bool step(double share) {
    if (stage_.steps == 0) {
      begin_stage(share);
    }
    if (stage_.taken < stage_.steps) {
      take_step();
      return true;
    }
    // Constraints that have been 0 on every batch, and have no gradient, need no correction.
    const DualAscent& dual = step_.dual();
    stage_.corrects =
        stage_.corrects && (is_judged() || dual.responses().any() || dual.sizes().any());
    if (stage_.corrects && !correct()) {
      return true;
    }
    return end_stage();
  }

  /// The problem has changed its functions. Each such round is one stage.
  void renew() {
    step_.move_to(answer().x);
    best_ = {};
    stage_ = {};
    ++rounds_;
  }

  [[nodiscard]] PrimalDual current() const { return {step_.x(), step_.dual().multipliers()}; }
  /// The end of the best stage: feasible before infeasible, then by objective or by violation.
  [[nodiscard]] PrimalDual answer() const {
    return best_.point.x.size() > 0 ? best_.point : current();
  }
  [[nodiscard]] Claim claim() const {
    Vector limits(batches_.shape().constraint_count());
    for (Index i = 0; i < limits.size(); ++i) {
      limits[i] = correction_.limit(i);
    }
    return {.tolerances = {.constraints = std::move(limits)}};
  }
  [[nodiscard]] bool is_feasible() const { return best_.rank.first == 1; }
  [[nodiscard]] std::int64_t steps_taken() const { return step_.taken(); }

  /// Whether a fall of the objective to `reached` is worth the evaluations that it took.
  [[nodiscard]] bool pays(double earlier, double reached, double evaluations) const {
    constexpr double least_gain = 4e-3;  // of the size, for as much work as the first stage
    constexpr double digits = 10;        // an objective that falls towards 0 is judged by itself
    constexpr double least_size = 0.05;  // of its whole fall, or else it would never be done
    const double range = std::abs(step_.first_objective() - reached);
    const double size = std::clamp(digits * std::abs(reached), least_size * range, range);
    return earlier - reached > least_gain * size * evaluations / first_length();
  }

  /// Of a run that ends because no stage pays.
  [[nodiscard]] const char* reason_to_finish() const {
    if (!is_feasible()) {
      return "More steps no longer halve the violation. The constraints may be in conflict, or "
             "beyond what the model can do.";
    }
    if (has_training_mode_) {
      return "More steps would gain too little to be worth their time. Steps in a training "
             "mode, as with dropout, do not reach a KKT point.";
    }
    if (batches_.shape().has_stream()) {
      return R"(More steps would gain too little to be worth their time, which is the usual end for a network. Set "stop.samples" to choose how long they go on.)";
    }
    return R"(More steps would gain too little to be worth their time, which is the usual end for a network. Set "stop.tolerance" below 1e-5 to go on towards a KKT point.)";
  }

  void keep_state(State& state) {
    state(step_, sizes_, stage_.steps, stage_.taken, stage_.corrects, stage_.leaves_rest,
          stage_.corrections, stage_.values, best_.point, best_.rank, last_length_, rounds_);
  }

 private:
  static constexpr double usual_batch = 128;
  static constexpr int most_corrections = 5;  ///< each gains a digit or two, if it can succeed

  /// Only a stage that has a rival, or that may be repeated, needs its exact values.
  [[nodiscard]] bool is_judged() const {
    return best_.point.x.size() > 0 || !batches_.has_budget_to_fill();
  }

  [[nodiscard]] double first_length() const {
    constexpr double passes = 4;
    constexpr double steps = 1000;  // give D and λ time to settle
    return std::max(passes * batches_.pass(), steps * batch_size_for(infinity));
  }

  /// A short budget needs small batches to have steps enough, and small data to have noise at all.
  [[nodiscard]] double batch_size_for(double evaluations) const {
    constexpr double steps = 2000;  // enough for D and λ to settle, and the step length to fall
    const double fewest = has_training_mode_ ? 32 : 8;  // BatchNorm needs rows for its statistics
    const double most = batches_.pass() / 16;
    return std::max(std::clamp(std::min(evaluations / steps, most), fewest, usual_batch),
                    std::min(batches_.shape().call_cost, most));
  }

  /// In evaluations, before the feasibility correction.
  [[nodiscard]] double stage_length(double available) const {
    const double doubled = last_length_ > 0 ? 2 * last_length_ : first_length();
    if (!is_provisional_) {
      return batches_.has_budget_to_fill() ? available : std::min(doubled, available);
    }
    // The first change of the functions may be large, and later ones only correct it.
    const double wanted = rounds_ == 0 ? doubled : rounds_ == 1 ? last_length_ : first_length();
    const double share = available * host_.goal().budget_share;
    return rounds_ > 0 && share < 2 * batches_.pass() ? available : std::min(wanted, share);
  }

  void begin_stage(double share) {
    constexpr double correction_share = 0.45;  // of a budget; beyond it, steps are worth more
    if (last_length_ == 0 && host_.settings().warm_start != 0 && !is_provisional_ &&
        correction_.cost() <= correction_share * (batches_.left() - batches_.pass())) {
      const Vector values = batches_.values(step_.x(), {0, batches_.whole()});
      best_ = {current(), {correction_.infeasibility(values), values[0]}};  // which steps must beat
    }
    const double left = batches_.left();
    // A first provisional answer is only a start, and is not worth a pass to make it feasible.
    const bool must_be_feasible =
        batches_.shape().constraint_count() > 0 && (!is_provisional_ || rounds_ > 0);
    const bool corrects = correction_.cost() <= correction_share * left;
    const bool leaves_rest = batches_.has_budget_to_fill() && (share < 1 || is_provisional_);
    double length =
        stage_length((leaves_rest ? share : 1) * left - (corrects ? correction_.cost() : 0));
    const bool is_last = length + correction_.cost() >= left;
    if (sizes_.empty()) {
      sizes_ = batches_.sizes(batch_size_for(left));
    }
    const bool needs_values = corrects && (must_be_feasible || is_judged());
    length = is_last && !needs_values ? left : length;
    const auto steps = static_cast<std::int64_t>(length / batches_.cost(sizes_));
    // Steps after the last correction would only move its point off the constraints.
    if (steps == 0 || (!is_provisional_ && last_length_ > 0 && !corrects)) {
      throw Error(PMQS_OUT_OF_BUDGET, "another stage does not fit in the budget");
    }
    stage_ = {.steps = steps, .corrects = needs_values, .leaves_rest = leaves_rest};
    last_length_ = length;
  }

  void take_step() {
    constexpr double usual_dual_rate = 0.002;  // slow beside the steps, so that x keeps up with λ
    constexpr double most_urgency = 10;
    constexpr double safe_dual_rate = 0.007;
    // D is about the distance covered, which is too long once the gradients are mostly noise.
    constexpr double noisy_share = 0.55;
    constexpr double early_steps = 200;
    const auto steps = static_cast<double>(stage_.steps);
    const double fall = std::min(1.0, 2 * (1 - static_cast<double>(stage_.taken) / steps));
    const double early = std::exp(-static_cast<double>(step_.taken()) / early_steps);
    // λ must be able to settle four times in a stage. It is quicker at first, and averages over
    // more batches towards the end.
    const double last_rate = std::max(usual_dual_rate, 4 / steps);
    const double first_rate = std::max(last_rate, std::min(10 / steps, safe_dual_rate));
    // Each round of corrections must disturb the rates less than the last.
    step_.take(sizes_, {.share = fall * std::lerp(noisy_share, 1, early) / std::max(rounds_, 1),
                        .may_lengthen = fall == 1 && rounds_ < 2,
                        .dual_rate = std::lerp(last_rate, first_rate, fall),
                        .drift_rate = last_rate,
                        .urgency = most_urgency * (1 - fall)});
    ++stage_.taken;
  }

  /// Returns whether the stage is over. A point that has moved is tested again, if that fits.
  bool correct() {
    Vector x = step_.x();
    Vector feared = step_.dual().feared_values();
    if (stage_.corrections > 0) {
      feared = feared.cwiseMax(stage_.values.tail(feared.size()));
    }
    stage_.values = correction_.correct(x, feared, last_length_ / batches_.pass());
    const bool moved = x != step_.x();
    step_.move_to(x);
    return !moved || ++stage_.corrections == most_corrections || batches_.left() < batches_.pass();
  }

  bool end_stage() {
    const Stage ended = std::exchange(stage_, {});
    if (!ended.corrects) {
      best_ = {current()};
      return !is_provisional_ && !ended.leaves_rest;
    }
    const Rank rank{correction_.infeasibility(ended.values), ended.values[0]};
    std::array<char, 200> line{};
    std::snprintf(line.data(), line.size(),
                  "stochastic, %.0f steps of length %.3g: objective %.9g, %s",
                  static_cast<double>(ended.steps), step_.metric().length(), rank.second,
                  rank.first == 1 ? "feasible" : "not feasible");
    host_.log(LogLevel::debug, line.data());
    const bool has_paid = is_feasible() ? pays(best_.rank.second, rank.second, last_length_)
                                        : rank.first < best_.rank.first / 2 || rank.first == 1;
    if (rank <= best_.rank) {
      best_ = {current(), rank};
    }
    return !ended.leaves_rest && (has_paid || batches_.has_budget_to_fill());
  }

  using Rank = std::pair<double, double>;  ///< the infeasibility and the objective

  struct Stage {
    std::int64_t steps = 0;  ///< 0 between stages
    std::int64_t taken = 0;
    bool corrects = false;
    bool leaves_rest = false;  ///< of the budget, to anchors or to the next round
    int corrections = 0;
    Vector values = {};
  };

  struct Best {
    PrimalDual point;
    Rank rank{infinity, infinity};
  };

  Host& host_;
  Batches& batches_;
  bool is_provisional_ = host_.goal().is_provisional();
  bool has_training_mode_ = host_.provides("problem.training_mode");
  StochasticStep step_{host_, batches_};
  Batches::Sizes sizes_;
  FeasibilityCorrection correction_;
  Stage stage_;
  Best best_;
  double last_length_ = 0;
  int rounds_ = 0;
};

}  // namespace pmqs::pmqsopt

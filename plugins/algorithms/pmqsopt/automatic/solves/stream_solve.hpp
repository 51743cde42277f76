#pragma once

#include "../checks/saddle_check.hpp"
#include "unboundedness_test.hpp"

namespace pmqs::pmqsopt {

/// The solve for streams, by sample average approximation. Each stage solves the problem on a fixed
/// sample; the next, larger and independent, first tests that solution and then improves it.
class StreamSolve final : public Solve {
 public:
  explicit StreamSolve(Host& host) : Solve(host, default_tolerance) {}

  Verdict step() override { return phase_ == Phase::solving ? Solve::step() : check_stage(); }

  void consider_anchor() override { answer_with_anchor(); }

  void renew() override {
    phase_ = Phase::solving;
    Solve::renew();
  }

  void keep_state(State& state) override {
    if (has_layout_1(state)) {
      const Layout1 saved = take_up_layout_1(state);
      mean_ = {saved.mean, saved.mean_weight, saved.confirmed};
      return;
    }
    Solve::keep_state(state);
    state(phase_, unboundedness_, mean_.x, mean_.weight, mean_.confirmed);
    if (phase_ == Phase::checking) {
      state(saddle_check_);
    }
  }

 private:
  enum class Phase : std::uint8_t { solving, checking };

  static constexpr double default_tolerance = 1e-2;  ///< each digit costs 100 times the samples
  static constexpr std::int64_t usual_most_samples = 1 << 22;  ///< keep a default run short
  static constexpr std::int64_t most_samples = 1 << 26;        ///< for a tighter tolerance
  /// A smaller sample may be infeasible, or have no minimiser, by chance.
  static constexpr std::int64_t telling_samples = 1 << 14;
  static constexpr double early_passes = 100;  ///< of a stage: they are cheap, and have far to go
  static constexpr double late_passes = 20;    ///< these start near their answer

  [[nodiscard]] bool is_telling() const { return samples_.size() >= telling_samples; }

  Verdict judge() override {
    const Status status = controller_.status();
    const bool stage_ends = status == Status::converged || status == Status::stalled ||
                            stage_passes() >= (is_telling() ? late_passes : early_passes);
    if (UnboundednessTest::has_escaped(work_) ||
        (is_telling() && stage_ends && unboundedness_.detects(work_, tolerance_, true))) {
      return end_unbounded();
    }
    if (status == Status::converged && samples_.size() <= telling_samples &&
        saddle_check_.begin()) {
      phase_ = Phase::checking;
    } else if (stage_ends) {
      return finish_stage();
    } else if (status == Status::blocked) {
      controller_.restore();
    }
    return Verdict::running;
  }

  Verdict judge_conflict(const std::string& conflict) override {
    return is_telling() && !conflict.empty() ? end_infeasible(conflict) : finish_stage();
  }

  Verdict check_stage() {
    const Finding finding = saddle_check_.step();
    phase_ = finding == Finding::open ? Phase::checking : Phase::solving;
    if (finding == Finding::refuted) {
      saddle_check_.hand_back();
      mean_ = {};
    }
    return finding == Finding::upheld ? finish_stage() : Verdict::running;
  }

  Verdict finish_stage() {
    if (mean_.confirmed) {
      return Verdict::converged;
    }
    if (samples_.size() >= (tolerance_ < default_tolerance ? most_samples : usual_most_samples)) {
      return end(
          Verdict::finished,
          R"(At the largest sample its error is still too large for the tolerance; raise "stop.tolerance".)");
    }
    constexpr double discount = 2;  // on older solutions, as their bias is larger
    const auto size = static_cast<double>(samples_.size());
    Vector& x = mean_.x;
    mean_.weight = mean_.weight / discount + size;
    x = x.size() == 0 ? best_x() : (x + size / mean_.weight * (best_x() - x)).eval();
    next_stage(x);
    mean_.confirmed = is_confirmed();
    return Verdict::running;
  }

  /// Whether the fresh samples' residuals are within tolerance, and their standard errors well so.
  [[nodiscard]] bool is_confirmed() const {
    constexpr double slack_errors = 4;  // a constraint this far inside is not active by chance
    constexpr double margin = 5;        // standard errors in the tolerance, so that a retest agrees
    const Index count = anchor_.multipliers.size();
    const Vector weights = anchor_.multipliers.cwiseAbs();
    const Vector& gradient_errors = samples_.gradient_errors();
    const Vector value_errors = samples_.value_errors().tail(count);
    const auto near = anchor_.at.values.tail(count).array() > -slack_errors * value_errors.array();
    const double error = std::max({gradient_errors[0] + weights.dot(gradient_errors.tail(count)),
                                   weights.dot(value_errors),
                                   count == 0 ? 0 : near.select(value_errors, 0).maxCoeff()});
    return error <= tolerance_ / margin &&
           gradient_errors[0] <= work_.problem.scaling().limit(0, tolerance_) / margin &&
           work_.proposal.residuals.largest() <= tolerance_;
  }

  /// Of the stages' solutions, by the sizes of their samples.
  struct Mean {
    Vector x;
    double weight = 0;
    bool confirmed = false;  ///< by this stage's sample
  };

  Phase phase_ = Phase::solving;
  Mean mean_;
  UnboundednessTest unboundedness_;
  SaddleCheck saddle_check_{*this};
};

}  // namespace pmqs::pmqsopt

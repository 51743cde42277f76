#pragma once

#include "auto_schedule.hpp"

namespace pmqs::pmqsopt {

/// The auto schedule for streams. Each stage solves the problem on a fixed sample; the next, four
/// times as large and independent, first tests that solution and then improves it. Samples are
/// drawn again from their counters, so memory does not grow.
class StreamSchedule final : public AutoSchedule {
 public:
  explicit StreamSchedule(Host& host)
      : AutoSchedule(host, 1e-2), largest_population_(tolerance() < 1e-2 ? 1 << 26 : 1 << 22) {}

 private:
  /// A smaller sample may be infeasible, or have no minimiser, by chance.
  static constexpr std::int64_t telling_population = 1 << 14;

  void keep_own_state(State& state, int /*layout*/) override {
    state(runaway_, mean_, mean_weight_, confirmed_);
  }

  void consider_anchor() override { answer_with_anchor(); }

  Verdict judge() override {
    const bool telling = population().size() >= telling_population;
    const bool may_go_on = stage_passes() < (telling ? 20 : 100);
    const bool stage_ends =
        !may_go_on || (state() != Descent::State::moving && state() != Descent::State::blocked);
    if (RunawayTest::has_escaped(descent()) ||
        (telling && stage_ends && runaway_.detect(descent(), tolerance(), true))) {
      return end_without_minimiser();
    }
    if (stage_ends) {
      const bool may_probe =
          state() == Descent::State::converged && population().size() <= telling_population;
      return may_probe && begin_probe() ? Verdict::running : finish_stage();
    }
    if (state() == Descent::State::blocked) {
      begin_restoration();
    }
    return Verdict::running;
  }

  Verdict judge_conflict(const std::string& conflict) override {
    const bool telling = population().size() >= telling_population;
    return telling && !conflict.empty() ? end_infeasible(conflict) : finish_stage();
  }

  Verdict judge_probe(bool escaped) override {
    if (!escaped) {
      return finish_stage();
    }
    mean_.resize(0);
    mean_weight_ = 0;
    confirmed_ = false;
    return Verdict::running;
  }

  Verdict finish_stage() {
    if (confirmed_) {
      return Verdict::converged;
    }
    if (population().size() >= largest_population_) {
      return end(
          Verdict::finished,
          R"(At the largest sample its error is still too large for the tolerance; raise "stop.tolerance".)");
    }
    // Independent solutions average by the sizes of their samples. Older ones count for less, as
    // their bias is larger.
    const auto size = static_cast<double>(population().size());
    mean_weight_ = mean_weight_ / 2 + size;
    mean_ =
        mean_.size() == 0 ? best().x : (mean_ + size / mean_weight_ * (best().x - mean_)).eval();
    next_stage(mean_);
    confirmed_ = is_confirmed();
    return Verdict::running;
  }

  /// Whether the fresh samples' residuals are within tolerance, and their standard errors well so.
  [[nodiscard]] bool is_confirmed() const {
    const Anchor& anchor = descent().anchor();
    const Index count = anchor.multipliers.size();
    const Vector weights = anchor.multipliers.cwiseAbs();
    const Vector& gradient_errors = population().gradient_errors();
    const Vector value_errors = population().value_errors().tail(count);
    const auto near = anchor.at.values.tail(count).array() > -4 * value_errors.array();
    const double error = std::max({gradient_errors[0] + weights.dot(gradient_errors.tail(count)),
                                   weights.dot(value_errors),
                                   count == 0 ? 0 : near.select(value_errors, 0).maxCoeff()});
    // As on finite data, a relative tolerance stands beside the absolute one.
    const double limit = descent().landscape().limit(0, tolerance());
    return error <= tolerance() / 5 && gradient_errors[0] <= limit / 5 &&
           descent().proposal().residuals.largest() <= tolerance();
  }

  std::int64_t largest_population_;
  RunawayTest runaway_;
  Vector mean_;
  double mean_weight_ = 0;
  bool confirmed_ = false;
};

}  // namespace pmqs::pmqsopt

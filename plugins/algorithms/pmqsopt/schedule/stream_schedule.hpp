#pragma once

#include <memory>
#include <optional>

#include "pmqsopt/schedule/stochastic_choice.hpp"
#include "pmqsopt/stochastic/stochastic_solve.hpp"
#include "pmqsopt/stream/gap_stream_solve.hpp"

namespace pmqs::pmqsopt {

/// `auto` on a stream without `stop.tolerance`. It takes stochastic steps if the policy says so at
/// the start, and else solves in stages to a gap. It names no witnesses, since residuals decide
/// nothing.
class StreamSchedule : public Algorithm, public Resumable {
 public:
  /// `gap` is the user's, if there is one.
  StreamSchedule(Host& host, std::optional<double> gap) : host_(host), gap_(gap) {}

  [[nodiscard]] Plan plan() const override { return {}; }

  Verdict step() override {
    if (!stochastic_ && !staged_) {
      Facts facts = facts_of(host_);
      facts.wants_kkt_point = gap_.has_value();
      begin(chooses_stochastic_steps(host_, batches_, facts, Event::start));
    }
    if (staged_) {
      return staged_->step();
    }
    has_finished_ = !stochastic_->step(1);
    return has_finished_ ? Verdict::finished : Verdict::running;
  }

  void current(VectorOut x, VectorOut multipliers) const override {
    if (staged_) {
      staged_->current(x, multipliers);
    } else {
      (stochastic_ ? stochastic_->current() : PrimalDual::start(host_)).write(x, multipliers);
    }
  }
  void answer(VectorOut x, VectorOut multipliers) const override {
    if (staged_) {
      staged_->answer(x, multipliers);
    } else {
      (stochastic_ ? stochastic_->answer() : PrimalDual::start(host_)).write(x, multipliers);
    }
  }

  [[nodiscard]] Remarks remarks() const override {
    if (!stochastic_) {
      return staged_ ? staged_->remarks() : Remarks{};
    }
    return {has_finished_ && !batches_.has_budget_to_fill() ? stochastic_->reason_to_finish() : "",
            {{"stochastic_steps", stochastic_->steps_taken()}}};
  }

  [[nodiscard]] Claim claim() const override {
    return staged_ ? staged_->claim() : Claim{.gap_estimate = infinity, .gap_tolerance = 0};
  }

  void renew() override {
    has_finished_ = false;
    if (staged_) {
      staged_->renew();
    } else {
      stochastic_->renew();
    }
  }

  void keep_state(State& state) override {
    bool is_stochastic = stochastic_ != nullptr;
    bool is_staged = staged_ != nullptr;
    state(batches_, is_stochastic, is_staged);
    if (state.is_restoring() && (is_stochastic || is_staged)) {
      begin(is_stochastic);
    }
    if (stochastic_) {
      state(*stochastic_);
    } else if (staged_) {
      state(*staged_);
    }
  }

 private:
  void begin(bool is_stochastic) {
    if (is_stochastic) {
      stochastic_ = std::make_unique<StochasticSolve>(host_, batches_, finite_tolerance);
    } else {
      staged_ = std::make_unique<GapStreamSolve>(host_, gap_);
    }
  }

  Host& host_;
  std::optional<double> gap_;
  Batches batches_{host_};
  std::unique_ptr<StochasticSolve> stochastic_;
  std::unique_ptr<GapStreamSolve> staged_;
  bool has_finished_ = false;
};

}  // namespace pmqs::pmqsopt

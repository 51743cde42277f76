#pragma once

#include <memory>
#include <optional>

#include "pmqsopt/schedule/schedule.hpp"
#include "pmqsopt/schedule/stochastic_choice.hpp"
#include "pmqsopt/stream/gap_stream_solve.hpp"

namespace pmqs::pmqsopt {

/// `auto` on a stream without `stop.tolerance`. It takes stochastic steps if the policy says so at
/// the start, and else solves in stages to a gap. It names no witnesses, since residuals decide
/// nothing.
class StreamSchedule : public Schedule<GapStreamSolve> {
 public:
  /// `gap` is the user's, if there is one.
  StreamSchedule(Host& host, std::optional<double> gap) : Schedule(host), gap_(gap) {}

  [[nodiscard]] Plan plan() const override { return {}; }

  Verdict step() override {
    if (!stochastic_ && !anchored_) {
      Facts facts = facts_of(host_);
      facts.wants_kkt_point = gap_.has_value();
      begin(chooses_stochastic_steps(host_, batches_, facts, Event::start));
    }
    if (anchored_) {
      return anchored_->step();
    }
    return stochastic_->step(1) ? Verdict::running : finish();
  }

  [[nodiscard]] Claim claim() const override {
    return anchored_ ? anchored_->claim() : Claim{.gap_estimate = infinity, .gap_tolerance = 0};
  }

  void keep_state(State& state) override {
    bool is_stochastic = stochastic_ != nullptr;
    bool is_anchored = anchored_ != nullptr;
    state(batches_, is_stochastic, is_anchored);
    if (state.is_restoring() && (is_stochastic || is_anchored)) {
      begin(is_stochastic);
    }
    if (stochastic_) {
      state(*stochastic_);
    } else if (anchored_) {
      state(*anchored_);
    }
  }

 private:
  void begin(bool is_stochastic) {
    if (is_stochastic) {
      stochastic_ = std::make_unique<StochasticSolve>(host_, batches_, finite_tolerance);
    } else {
      anchored_ = std::make_unique<GapStreamSolve>(host_, gap_);
    }
  }

  std::optional<double> gap_;
};

}  // namespace pmqs::pmqsopt

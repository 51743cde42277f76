#pragma once

#include <memory>
#include <optional>

#include "pmqsopt/schedule/warm_host.hpp"
#include "pmqsopt/stochastic/stochastic_solve.hpp"

namespace pmqs::pmqsopt {

/// A run of `auto` that has stochastic steps, steps from anchors, or first the one and then the
/// other. Once an `Anchored` solve exists, it speaks for the run.
template <class Anchored>
class Schedule : public Algorithm, public Resumable {
 public:
  void current(VectorOut x, VectorOut multipliers) const override {
    if (anchored_) {
      anchored_->current(x, multipliers);
    } else {
      (stochastic_ ? stochastic_->current() : PrimalDual::start(host_)).write(x, multipliers);
    }
  }

  void answer(VectorOut x, VectorOut multipliers) const override {
    if (anchored_) {
      anchored_->answer(x, multipliers);
    } else {
      (stochastic_ ? stochastic_->answer() : PrimalDual::start(host_)).write(x, multipliers);
    }
  }

  [[nodiscard]] Remarks remarks() const override {
    Remarks remarks = anchored_ ? anchored_->remarks() : Remarks{};
    if (stochastic_) {
      remarks.counters.emplace_back("stochastic_steps", stochastic_->steps_taken());
    }
    if (has_finished_ && !batches_.has_budget_to_fill()) {
      remarks.reason = stochastic_->reason_to_finish();
    }
    return remarks;
  }

  void renew() override {
    has_finished_ = false;
    if (anchored_) {
      anchored_->renew();
    } else {
      stochastic_->renew();
    }
  }

 protected:
  explicit Schedule(Host& host) : host_(host) {}

  /// Ends the run because more stochastic steps would not pay.
  Verdict finish() {
    has_finished_ = true;
    return Verdict::finished;
  }

  Host& host_;
  Batches batches_{host_};
  std::unique_ptr<StochasticSolve> stochastic_;
  std::optional<WarmHost> warm_host_;  ///< outlives the solve that starts from it
  std::unique_ptr<Anchored> anchored_;

 private:
  bool has_finished_ = false;
};

}  // namespace pmqs::pmqsopt

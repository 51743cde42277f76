#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "pmqs/options.hpp"
#include "pmqs/planning.hpp"
#include "pmqs/random.hpp"
#include "pmqsopt/paper/sparse_steps.hpp"
#include "pmqsopt/paper/theorem_constant.hpp"
#include "pmqsopt/subproblem/proximal_step.hpp"

namespace pmqs::pmqsopt {

/// α, σ and τ for a run of `steps` steps: (3.30), §5.3, or the constants themselves.
inline StepWeights paper_weights(const Options& options, Host& host, std::int64_t steps,
                                 const std::optional<TheoremConstants>& theorem) {
  const std::string schedule = options["schedule"].text();
  const bool theory = schedule == "theory";
  const auto grown = [&](double in_theory, double in_practice) {
    return schedule == "constant"
               ? 1
               : std::pow(static_cast<double>(steps), theory ? in_theory : in_practice);
  };
  return {.proximal = (theorem ? theorem->beta : options["alpha"].number()) * grown(0.25, 0.5),
          .penalties = Vector::Constant(host.estimator().shape().constraint_count(),
                                        options["sigma"].number() * grown(-0.75, -0.5)),
          .metric = scaled_identity(options["tau"].number() * grown(0.5, 0))};
}

/// A low-rank Σ keeps a vector or more for each sample. Otherwise a batch takes no memory.
inline void check_batch_size(const Options& batch, const Host& host) {
  constexpr std::int64_t most_entries = std::int64_t{1} << 28;
  const std::int64_t largest = std::max<std::int64_t>(most_entries / host.settings().dimension, 1);
  if (host.provides("curvature.low_rank") && batch.integer() > largest) {
    batch.refuse(
        "is above the limit of " + std::to_string(largest) +
        R"( for a curvature that keeps each sample's Hessian; lower it, or change "curvature")");
  }
}

/// PMQSopt as the paper states it: T steps on fresh batches, with fixed α, σ and τ.
class PaperSchedule : public Algorithm, public Resumable {
 public:
  PaperSchedule(Host& host, const Options& options)
      : estimator_(host.estimator()),
        batch_sizes_(estimator_.shape().strata.size(), options["batch"].integer()),
        steps_(horizon(host.settings(), batch_cost(batch_sizes_))),
        theorem_(options["alpha"].is_text()
                     ? std::optional(theorem_constants(options["alpha"], host))
                     : std::nullopt),
        weights_(paper_weights(options, host, steps_, theorem_)),
        proximal_step_(host),
        estimate_(estimator_.shape()),
        point_(PrimalDual::start(host)),
        kept_(point_),
        averages_(options["output"].text() == "average"),
        sparse_(host, weights_, batch_cost(batch_sizes_), averages_) {
    check_batch_size(options["batch"], host);
    host.begin_phase(options["schedule"].text(), "The manifest names this schedule.");
    if (options["output"].text() == "random") {
      kept_step_ = static_cast<std::int64_t>(Random(host.settings().seed)() % steps_);
    }
  }

  [[nodiscard]] Plan plan() const override { return {.iterations = steps_}; }

  Verdict step() override {
    const Batch batch{static_cast<std::uint64_t>(taken_), batch_sizes_};
    if (sparse_.apply()) {
      sparse_.take(point_, batch, proximal_step_, weights_);
    } else {
      estimator_.estimate(point_.x, batch, estimate_.view());
      proximal_step_.take(point_, estimate_, batch, weights_);
    }
    ++taken_;
    keep_output();
    if (sparse_.must_settle()) {
      sparse_.settle(point_.x, kept_.x, taken_);
    }
    return Verdict::running;
  }

  void current(VectorOut x, VectorOut multipliers) const override {
    x = sparse_.scale() * point_.x;
    multipliers = point_.multipliers;
  }

  void answer(VectorOut x, VectorOut multipliers) const override {
    if (averages_ || (kept_step_ >= 0 && kept_step_ <= taken_)) {
      x = averages_ ? sparse_.mean_of(point_.x, kept_.x, taken_) : kept_.x;
      multipliers = kept_.multipliers;
    } else {
      current(x, multipliers);
    }
  }

  [[nodiscard]] Remarks remarks() const override {
    Remarks remarks;
    remarks.counters = {{"alpha", weights_.proximal}, {"tau", weights_.metric.scalar}};
    if (weights_.penalties.size() > 0) {
      remarks.counters.emplace_back("sigma", weights_.penalties[0]);
    }
    if (kept_step_ >= 0) {
      remarks.counters.emplace_back("returned_iteration", std::min(kept_step_, taken_));
    }
    if (theorem_) {
      remarks.reason = theorem_->coverage(steps_);
      remarks.counters.emplace_back("theorem_least_steps", theorem_->least_steps);
      remarks.counters.emplace_back("theorem_least_margin", theorem_->least_margin);
      remarks.counters.emplace_back("lemma_least_margin", theorem_->lemma_margin);
    }
    proximal_step_.add_counters(remarks);
    return remarks;
  }

  void keep_state(State& state) override {
    state(proximal_step_, point_, kept_, kept_step_, taken_, sparse_);
    if (state.is_restoring() && !sparse_.apply()) {  // as when it goes on with more ranks
      sparse_.settle(point_.x, kept_.x, taken_);
    }
  }

 private:
  void keep_output() {
    if (averages_) {
      const double share = 1 / static_cast<double>(taken_);
      if (!sparse_.apply()) {
        wide_assign(kept_.x, kept_.x + share * (point_.x - kept_.x));
      }
      kept_.multipliers += share * (point_.multipliers - kept_.multipliers);
    } else if (taken_ == kept_step_) {
      current(kept_.x, kept_.multipliers);
    }
  }

  Estimator& estimator_;
  std::vector<std::int64_t> batch_sizes_;
  std::int64_t steps_;  ///< T
  std::optional<TheoremConstants> theorem_;
  StepWeights weights_;
  ProximalStep proximal_step_;
  EvaluationBuffer estimate_;
  PrimalDual point_;
  PrimalDual kept_;  ///< the mean, or the iterate drawn
  bool averages_;
  SparseSteps sparse_;  ///< where they apply, it scales `point_`, and has a part of the mean
  std::int64_t kept_step_ = -1;  ///< R − 1 for the random output
  std::int64_t taken_ = 0;
};

}  // namespace pmqs::pmqsopt

#pragma once

#include "pmqsopt/solves/solve.hpp"
#include "pmqsopt/solves/unboundedness_test.hpp"

namespace pmqs::pmqsopt {

/// The solve where exact passes exist. It warms up on subsamples, and judges on all the data.
class FiniteSolve final : public Solve {
 public:
  explicit FiniteSolve(Host& host) : Solve(host, finite_tolerance) {}

  void consider_anchor() override {
    const Rank rank{work_.problem.scaling().infeasibility(anchor_, tolerance_),
                    anchor_.objective()};
    if (!samples_.is_exact()) {
      answer_with_anchor();
    } else if (rank <= record_.best) {
      record_.best = rank;
      answer_with_anchor();
    }
  }

  void renew() override {
    record_ = {};
    Solve::renew();
  }

  void keep_state(State& state) override {
    Solve::keep_state(state);
    state(record_.best, record_.unboundedness, record_.failed_restorations);
  }

 private:
  static constexpr int default_budget = 3000;  ///< in passes; ten times what hard problems take
  static constexpr int most_failed_restorations = 2;  ///< the second try has a narrower funnel

  /// Lower is better: feasible before infeasible, then by objective or else by violation.
  using Rank = std::pair<double, double>;

  /// Of the present subsample. One that is large enough for epochs soon reaches its sampling error,
  /// so it gets at most a third of a pass over the data.
  [[nodiscard]] double warm_up_passes() const {
    constexpr double most = 8;
    const auto size = static_cast<double>(samples_.size());
    return size < policy::fewest_samples
               ? most
               : std::min(most, static_cast<double>(host_.settings().pass_size) / (3 * size));
  }

  /// The host's test alone, without the controller's further ones.
  [[nodiscard]] bool meets_tolerances() const {
    const Residuals& residuals = work_.proposal.residuals;
    if (!host_.goal().has_default_tolerance) {
      return residuals.largest() <= tolerance_;
    }
    const Scaling& scaling = work_.problem.scaling();
    const Tolerances allowed = scaling.tolerances(tolerance_);
    return scaling.is_feasible(anchor_, tolerance_) &&
           residuals.stationarity <= 10 * scaling.limit(0, tolerance_) &&
           residuals.complementarity <= allowed.complementarity;
  }

  void after_first_anchor() override {
    const Decision first = next_phase(controller_.facts(), Phase::none, Event::first_anchor);
    if (first.phase == Phase::warm_up) {
      announce(host_, first);
    } else if (!samples_.is_exact()) {
      start_on_all_data();
    }
  }

  void start_on_all_data() {
    while (!samples_.is_exact()) {
      samples_.grow();
    }
    begin_stage(work_.problem.scaling().origin(), Restart::cold);
  }

  Verdict judge() override {
    const Status status = controller_.status();
    if (!samples_.is_exact()) {
      if (controller_.facts().is_piecewise_linear) {
        start_on_all_data();
      } else if (status != Status::moving || stage_passes() >= warm_up_passes()) {
        samples_.grow();
        begin_stage(anchor_.x, fitting_restart());
      }
      return Verdict::running;
    }
    const bool stalled = status == Status::stalled;
    if (stalled) {
      work_.problem.scaling().measure_objective_by_value(anchor_);
    }
    const bool converged = status == Status::converged || (stalled && meets_tolerances());
    const bool exhausted = stage_passes() >= default_budget &&
                           host_.settings().max_evaluations + host_.settings().max_iterations == 0;
    // Piecewise linear functions cannot approach a level that they never reach.
    if (controller_.facts().is_piecewise_linear
            ? UnboundednessTest::has_escaped(work_)
            : record_.unboundedness.detects(work_, tolerance_, converged || exhausted || stalled)) {
      return end_unbounded();
    }
    if (converged) {
      answer_with_anchor();
      return Verdict::converged;
    }
    if (stalled && work_.proposal.witnesses.size() > 1) {
      return end(
          Verdict::finished,
          R"(No step improves the point any more. It lies at a kink, but the gradients around it do not cancel to within "stop.tolerance". Raise that; if the point is poor, check the gradients and that the variables have like sizes (for data, set "data.scale").)");
    }
    if (stalled) {
      return end(
          Verdict::finished,
          R"(No step improves the point any more. Variables of very different sizes do this (for data, set "data.scale"), as do wrong gradients and a "stop.tolerance" that is too small.)");
    }
    if (exhausted) {
      return end(Verdict::finished, "It used its default budget of " +
                                        std::to_string(default_budget) +
                                        R"( passes; set "stop.passes" for more.)");
    }
    if (status == Status::blocked) {
      controller_.restore();
    }
    return Verdict::running;
  }

  /// A conflict proves nothing if a feasible point has been seen. The steps then go back there.
  Verdict judge_conflict(const std::string& conflict) override {
    if (!conflict.empty() && record_.best.first > 1) {
      return end_infeasible(conflict);
    }
    if (++record_.failed_restorations > most_failed_restorations) {
      return end_blocked();
    }
    restart(best_x(), Restart::cold);
    return Verdict::running;
  }

  /// What has been found since the problem last changed its functions.
  struct Record {
    Rank best{infinity, infinity};
    UnboundednessTest unboundedness;
    int failed_restorations = 0;
  };

  Record record_;
};

}  // namespace pmqs::pmqsopt

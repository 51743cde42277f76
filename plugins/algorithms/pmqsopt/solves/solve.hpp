#pragma once

#include "pmqsopt/descent/restoring_step.hpp"
#include "pmqsopt/solves/least_violation.hpp"

namespace pmqs::pmqsopt {

/// Runs a controller in stages, on ever larger sample sets, and keeps the answer. A subclass
/// decides when a stage ends, and gives the verdict.
class Solve : public Algorithm, public Resumable {
 public:
  Solve(Host& host, double default_tolerance)
      : host_(host),
        tolerance_(host.settings().tolerance > 0 ? host.settings().tolerance : default_tolerance) {
    controller_.use_for_restoring(restoring_);
    controller_.set_announcing(true);
  }

  [[nodiscard]] Controller& controller() { return controller_; }
  [[nodiscard]] Plan plan() const override { return {.tolerance = tolerance_}; }

  Verdict step() override {
    if (std::exchange(takes_up_anchor_, false)) {
      work_.model.reset(anchor_);
      controller_.start_at_anchor(stage_tolerance());
    } else if (controller_.status() == Status::unstarted) {
      restart(anchor_.x, Restart::warm);
      after_first_anchor();
    }
    const Outcome outcome = controller_.step(stage_tolerance());
    if (outcome == Outcome::unfinished) {
      return Verdict::running;
    }
    consider_anchor();
    if (outcome == Outcome::infeasible) {
      return after_failed_restoration();
    }
    return outcome == Outcome::restored ? Verdict::running : judge();
  }

  void current(VectorOut x, VectorOut multipliers) const final {
    x = anchor_.x;
    multipliers = anchor_.multipliers;
  }

  void answer(VectorOut x, VectorOut multipliers) const final {
    x = answer_.x;
    multipliers = answer_.multipliers;
  }

  [[nodiscard]] std::vector<Witness> witnesses() const override { return witnesses_; }

  [[nodiscard]] Remarks remarks() const override {
    Remarks remarks{reason_, {}};
    proximal_step_.add_counters(remarks);
    return remarks;
  }

  [[nodiscard]] Claim claim() const override { return {.tolerances = tolerances_}; }

  void renew() override {
    reason_.clear();
    returns_ = 0;
    samples_.forget_points();
    work_.problem.tighten();
    begin_stage(answer_.x, Restart::warm);
  }

  /// After `renew`. If the models of the new functions can be met only by a step longer than x,
  /// then x lies on a plateau of theirs, as a model of separable rows does for sigmoids. The start
  /// is then better.
  void leave_plateau() {
    const Scaling& scaling = work_.problem.scaling();
    if (!scaling.is_feasible(anchor_, tolerance_) &&
        scaling.length_of(work_.proposal.x - anchor_.x) > scaling.typical_length(anchor_.x)) {
      begin_stage(scaling.origin(), Restart::cold);
    }
  }

  void keep_state(State& state) override {
    state(samples_, proximal_step_, controller_, answer_, witnesses_, stage_start_, reason_,
          takes_up_anchor_, tolerances_, returns_);
  }

  /// Offers a new anchor as the answer.
  virtual void consider_anchor() = 0;
  void answer_with_anchor() {
    answer_ = {anchor_.x, anchor_.multipliers};
    witnesses_ = work_.proposal.witnesses;
    tolerances_ = work_.problem.scaling().tolerances(tolerance_);
  }
  [[nodiscard]] const Vector& best_x() const { return answer_.x; }

  void restart(const Vector& x, Restart how) {
    controller_.restart(x, how, stage_tolerance());
    consider_anchor();
  }

  /// A sample's optimum is worth no more digits than its standard errors, of about 1/√size.
  [[nodiscard]] virtual double stage_tolerance() const {
    constexpr double share = 0.03;  // of such an error, which then hides what the steps leave
    constexpr double finer = 10;    // than that, at most, if a tenth of the tolerance asks for it
    const double sampled = share / std::sqrt(samples_.effective_size());
    return samples_.is_exact() ? tolerance_
                               : std::min(sampled, std::max(tolerance_, sampled) / finer);
  }
  [[nodiscard]] double stage_passes() const { return samples_.passes(stage_start_); }

 protected:
  virtual void after_first_anchor() {}
  /// After each step that ends at an anchor.
  virtual Verdict judge() = 0;
  /// At the least violated point, when a restoration has failed. See RestoringStep::conflict.
  virtual Verdict judge_conflict(const std::string& conflict) = 0;

  /// After a change of the sample set.
  void begin_stage(const Vector& x, Restart how) {
    restoring_.forget();
    stage_start_ = samples_.estimator().evaluations();
    restart(x, how);
  }
  [[nodiscard]] Restart fitting_restart() const {
    return controller_.status() == Status::blocked ? Restart::cold : Restart::warm;
  }

  Verdict end(Verdict verdict, std::string reason) {
    reason_ = std::move(reason);
    return verdict;
  }

  Verdict end_unbounded() {
    return end(
        Verdict::diverged,
        R"(The objective does not rise however far x grows, so the problem seems to have no minimiser. Add a penalty such as "l2", or bound X0 with a "projector" such as "ball".)");
  }

  Verdict end_blocked() {
    return end(
        Verdict::finished,
        R"(The constraints block every step. They may leave no room: check them, or try another "start".)");
  }

  /// Unless the search for the least violated point finds a feasible one.
  Verdict end_infeasible(const std::string& conflict) {
    const Anchor least = host_.goal().is_provisional() ? anchor_ : least_violated_point();
    if (work_.problem.scaling().is_feasible(least, tolerance_)) {
      return goes_back_to(least.x) ? Verdict::running : end_blocked();
    }
    answer_ = {least.x, Vector::Zero(answer_.multipliers.size())};
    witnesses_.clear();
    return end(
        Verdict::infeasible,
        "The violation of " + conflict +
            R"( cannot be lowered any further within X0; the least violated point that was found is returned. Unless the constraints are convex this finding is local, and another "start" may do better. In a problem of your own, wrong gradients can also end a run so.)");
  }

  Host& host_;
  double tolerance_;
  SampleSet samples_{host_.estimator(), host_.settings().warm_start != 0,
                     policy::smallest_subsample(facts_of(host_))};
  ProximalStep proximal_step_{host_};
  Controller controller_{SampledProblem(host_, samples_, start_of(host_)), proximal_step_};
  Workspace& work_ = controller_.workspace();
  const Anchor& anchor_ = work_.anchor;
  RestoringStep restoring_{work_};

 private:
  /// The start, the answer and the least violated points that were seen, on the present samples.
  std::vector<Anchor> earlier_points() {
    const auto [recent, early] = samples_.least_violated_points();
    std::vector<Anchor> points;
    for (const Vector& x : {answer_.x, recent, early, work_.problem.scaling().origin()}) {
      Anchor point{x, anchor_.multipliers, anchor_.at};
      if (x.size() > 0 && x != anchor_.x && std::ranges::count(points, x, &Anchor::x) == 0 &&
          work_.problem.try_evaluate(point)) {
        points.push_back(std::move(point));
      }
    }
    return points;
  }

  /// That proves nothing if a far less violated point is known, as when a step has left it for a
  /// plateau.
  Verdict after_failed_restoration() {
    const auto infeasibility = [&](const Anchor& point) {
      return work_.problem.scaling().infeasibility(point, tolerance_);
    };
    earlier_ = infeasibility(anchor_) > 1 ? earlier_points() : std::vector<Anchor>();
    const auto best = std::ranges::min_element(earlier_, {}, infeasibility);
    const std::string conflict = restoring_.conflict(tolerance_);
    const bool is_refuted =
        best != earlier_.end() &&
        (infeasibility(*best) == 1 ||
         (infeasibility(*best) <= infeasibility(anchor_) / 2 && restoring_.is_nearer(*best)));
    return is_refuted && goes_back_to(best->x) ? Verdict::running : judge_conflict(conflict);
  }

  /// The funnel then shortens the steps that lead to points like the anchor. Returns false if going
  /// back has failed several times.
  bool goes_back_to(const Vector& x) {
    constexpr int most_returns = 5;
    work_.problem.narrow_funnel(anchor_);
    restart(x, Restart::cold);
    return ++returns_ <= most_returns;
  }

  /// In the user's units, whereas a restoration measures violations as distances.
  Anchor least_violated_point() {
    earlier_.push_back(anchor_);
    Anchor best = *std::ranges::min_element(earlier_, {}, [&](const Anchor& point) {
      return point.largest_violation(samples_.shape());
    });
    try {
      LeastViolation(work_.problem).improve(best);
    } catch (const Error& fault) {
      if (fault.status() != PMQS_OUT_OF_BUDGET && fault.status() != PMQS_NOT_FINITE) {
        throw;
      }
      host_.check_limits();  // the end of the passes ends only this search, but an alarm the run
    }
    return best;
  }

  std::vector<Anchor> earlier_;  ///< scratch, within the step in which a restoration fails
  Tolerances tolerances_;        ///< of the answer
  int returns_ = 0;
  PrimalDual answer_ = PrimalDual::start(host_);
  std::vector<Witness> witnesses_;
  std::int64_t stage_start_ = 0;  ///< in evaluations
  std::string reason_;
  bool takes_up_anchor_ = false;  ///< the next step starts the controller there
};

}  // namespace pmqs::pmqsopt

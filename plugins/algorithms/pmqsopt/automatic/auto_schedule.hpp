#pragma once

#include <memory>
#include <string>

#include "restoration.hpp"
#include "runaway.hpp"
#include "saddle_probe.hpp"

namespace pmqs::pmqsopt {

/// PMQSopt with no constants to set: a descent on ever larger populations, which gives way to a
/// restoration when the constraints block it. A subclass decides when to move on and when to stop.
class AutoSchedule : public Algorithm, public Resumable {
 public:
  AutoSchedule(Host& host, double default_tolerance)
      : host_(host),
        tolerance_(host.settings().tolerance > 0 ? host.settings().tolerance : default_tolerance),
        population_(host.estimator(), host.settings().warm_start != 0),
        proximal_step_(host),
        descent_(host, Landscape(population_, host.projector(), start_of(host)), proximal_step_,
                 start_of(host)),
        answer_(PrimalDual::start(host)) {}

  [[nodiscard]] Plan plan() const final { return {.tolerance = tolerance_}; }

  Verdict step() override {
    if (!std::exchange(started_, true)) {
      restart(answer_.x, true);
    }
    if (restoration_) {
      return restore();
    }
    if (probe_) {
      return probe();
    }
    if (state_ == Descent::State::moving) {
      state_ = descent_.step(stage_tolerance());
      if (descent_.is_within_epoch()) {
        return Verdict::running;
      }
      consider_anchor();
    }
    return judge();
  }

  void current(VectorOut x, VectorOut multipliers) const override {
    x = descent_.anchor().x;
    multipliers = descent_.anchor().multipliers;
  }

  void answer(VectorOut x, VectorOut multipliers) const final {
    x = answer_.x;
    multipliers = answer_.multipliers;
  }

  [[nodiscard]] std::vector<Witness> witnesses() const final { return witnesses_; }

  [[nodiscard]] Remarks remarks() const final {
    Remarks remarks{reason_, {}};
    proximal_step_.add_counters(remarks);
    if (holds_converged_answer()) {
      remarks.counters.emplace_back("answer_converged", 1);
    }
    return remarks;
  }

  void renew() override {
    restoration_.reset();
    probe_.reset();
    restorations_ = 0;
    reason_.clear();
    stage_start_ = host_.estimator().evaluations();
    descent_.landscape().lift_ceiling();
    descent_.landscape().tighten();
    restart(Vector(answer_.x), false);
  }

  void keep_state(State& state) final {
    const int layout = state.version(2);
    bool restoring_feasibility = restoration_ != nullptr;
    state(population_, proximal_step_);
    descent_.keep_state(state, layout);
    state(state_, restorations_, answer_, witnesses_, stage_start_, started_, reason_,
          restoring_feasibility);
    if (restoring_feasibility) {
      if (state.is_restoring()) {
        restoration_ = std::make_unique<Restoration>(host_, descent_, proximal_step_);
      }
      restoration_->keep_state(state, layout);
    }
    bool probing = is_probing();
    if (layout >= 2) {
      state(probing);
    }
    if (probing) {
      if (state.is_restoring()) {
        probe_ = std::make_unique<SaddleProbe>(host_, descent_, proximal_step_);
      }
      probe_->keep_state(state, layout);
    }
    keep_own_state(state, layout);
  }

 protected:
  virtual void keep_own_state(State& state, int layout) = 0;
  /// Whether the answer has converged, and the steps only look for a better one.
  [[nodiscard]] virtual bool holds_converged_answer() const { return false; }
  /// Is called when a probe ends. If it has escaped, the anchor is at the lower point that it
  /// found.
  virtual Verdict judge_probe(bool escaped) = 0;
  /// Is called with each new anchor.
  virtual void consider_anchor() = 0;
  /// Is called after each step that ends at an anchor.
  virtual Verdict judge() = 0;
  /// Is called at the least violated point, when a restoration has failed. `conflict` is empty if
  /// that point is feasible within the tolerance or the sampling error.
  virtual Verdict judge_conflict(const std::string& conflict) = 0;

  [[nodiscard]] Host& host() const { return host_; }
  [[nodiscard]] double tolerance() const { return tolerance_; }
  [[nodiscard]] const Population& population() const { return population_; }
  [[nodiscard]] Descent& descent() { return descent_; }
  [[nodiscard]] const Descent& descent() const { return descent_; }
  [[nodiscard]] Descent::State state() const { return state_; }
  [[nodiscard]] const PrimalDual& best() const { return answer_; }

  /// Evaluations since the population last grew, in units of its size.
  [[nodiscard]] double stage_passes() const {
    return static_cast<double>(host_.estimator().evaluations() - stage_start_) /
           static_cast<double>(population_.size());
  }

  [[nodiscard]] bool is_convex() const {
    const Shape& shape = population_.shape();
    return shape.bounds.objective_modulus == 0 &&
           std::ranges::all_of(shape.constraints, [](const Constraint& each) {
             return each.modulus == 0 && !each.equality;
           });
  }

  /// Whether a pass takes about a millisecond or less, so that further checks cost little.
  [[nodiscard]] bool is_small() const {
    const Shape& shape = population_.shape();
    return population_.size() * shape.dimension * shape.function_count() <= 1000000;
  }

  /// In a model of data, flat directions and symmetries come from the columns, and are harmless or
  /// have been warned of. A warm start has been through the checks already.
  [[nodiscard]] bool deserves_checks() const {
    return is_small() && !host_.provides("problem.model") && host_.settings().warm_start == 0;
  }

  /// Begins a probe if the converged anchor may be a saddle or a maximum, and says whether it did.
  bool begin_probe() {
    const bool worthwhile = is_at_start(descent_) ? host_.settings().warm_start == 0 ||
                                                        descent_.landscape().slopes()[0] == 0
                                                  : deserves_checks();
    if (worthwhile && !is_convex() && shows_symmetry(descent_)) {
      probe_ = std::make_unique<SaddleProbe>(host_, descent_, proximal_step_);
    }
    return is_probing();
  }
  [[nodiscard]] bool is_probing() const { return probe_ != nullptr; }

  /// Lets the descent step on from a converged anchor.
  void go_on() { state_ = Descent::State::moving; }

  void restart(const Vector& x, bool jumped) {
    state_ = descent_.restart(x, jumped, stage_tolerance());
    consider_anchor();
  }

  void next_stage(const Vector& x) {
    population_.grow();
    descent_.landscape().lift_ceiling();
    restorations_ = 0;
    stage_start_ = host_.estimator().evaluations();
    restart(x, state_ == Descent::State::blocked);
  }

  /// If restorations recur, the descent is barred from the violations that it came from.
  void begin_restoration() {
    if (++restorations_ > 1) {
      descent_.landscape().lower_ceiling(descent_.anchor());
    }
    auto restoration = std::make_unique<Restoration>(host_, descent_, proximal_step_);
    restoration->begin();
    restoration_ = std::move(restoration);
  }

  void answer_with_anchor() {
    answer_ = {descent_.anchor().x, descent_.anchor().multipliers};
    witnesses_ = descent_.proposal().witnesses;
  }

  Verdict end(Verdict verdict, std::string reason) {
    reason_ = std::move(reason);
    return verdict;
  }

  Verdict end_without_minimiser() {
    return end(
        Verdict::diverged,
        R"(The objective does not rise however far x grows, so the problem seems to have no minimiser. Add a penalty such as "l2", or bound X0 with a "projector" such as "ball".)");
  }

  Verdict end_infeasible(const std::string& conflict) {
    answer_ = {descent_.anchor().x, Vector::Zero(answer_.multipliers.size())};
    witnesses_.clear();
    return end(
        Verdict::infeasible,
        "The violation of " + conflict +
            R"( cannot be lowered any further within X0; the least violated point is returned. Unless the constraints are convex this finding is local, and another "start" may do better.)");
  }

 private:
  /// A sample's optimum is worth no more digits than its standard errors.
  [[nodiscard]] double stage_tolerance() const {
    const double sampled = 0.03 / std::sqrt(population_.size());
    return population_.is_exact() ? tolerance_
                                  : std::min(sampled, std::max(tolerance_ / 10, sampled / 10));
  }

  Verdict restore() {
    const Restoration::State state = restoration_->step();
    if (state == Restoration::State::moving) {
      return Verdict::running;
    }
    restart(restoration_->x(), true);
    const std::string conflict = restoration_->conflict(descent_, tolerance_);
    restoration_.reset();
    return state == Restoration::State::restored ? Verdict::running : judge_conflict(conflict);
  }

  Verdict probe() {
    const SaddleProbe::State state = probe_->step(stage_tolerance());
    if (state == SaddleProbe::State::moving) {
      return Verdict::running;
    }
    const std::unique_ptr<SaddleProbe> ended = std::move(probe_);
    if (state == SaddleProbe::State::escaped) {
      restart(ended->x(), true);
    }
    return judge_probe(state == SaddleProbe::State::escaped);
  }

  Host& host_;
  double tolerance_;
  Population population_;
  ProximalStep proximal_step_;
  Descent descent_;
  Descent::State state_ = Descent::State::moving;
  std::unique_ptr<Restoration> restoration_;
  std::unique_ptr<SaddleProbe> probe_;
  int restorations_ = 0;
  PrimalDual answer_;
  std::vector<Witness> witnesses_;
  std::int64_t stage_start_ = 0;
  bool started_ = false;
  std::string reason_;
};

}  // namespace pmqs::pmqsopt

#pragma once

#include <cstdio>
#include <memory>

#include "pmqsopt/bundle/kink_test.hpp"
#include "pmqsopt/steps/bundle_step.hpp"
#include "pmqsopt/steps/exact_step.hpp"
#include "pmqsopt/steps/variance_reduced_step.hpp"

namespace pmqs::pmqsopt {

enum class Status : std::uint8_t {
  unstarted,
  moving,
  converged,
  stalled,  ///< no kind of step helps any more
  blocked,  ///< the constraints must be met first
};

/// A cold restart forgets the multipliers and the curvature.
enum class Restart : std::uint8_t { warm, cold };

/// Moves an anchor to a KKT point of a sampled problem, by the kinds of step that the policy
/// chooses.
class Controller {
 public:
  Controller(SampledProblem problem, ProximalStep& proximal_step)
      : work_{std::move(problem), proximal_step} {}

  [[nodiscard]] Workspace& workspace() { return work_; }
  [[nodiscard]] Status status() const { return status_; }

  /// A restoring step has a controller of its own, so only the outermost one is given one.
  void use_for_restoring(Step& step) { steps_.back() = &step; }
  /// Whether the result lists its kinds of step. It does not while they serve a check.
  void set_announcing(bool announces) { announces_ = announces; }
  void announce_again() { announce(host_, next_phase(facts(), kind_, Event::refuted)); }
  /// If bundle steps are in use, or the others have stalled, restarts take bundle steps.
  void keep_to_bundle() {
    if (kind_ == Phase::bundle || status_ == Status::stalled) {
      linearity_ = Linearity::piecewise;
    }
  }
  void take_bundle_steps() { linearity_ = Linearity::piecewise; }
  [[nodiscard]] Facts facts() const {
    Facts facts = problem_.facts();
    facts.is_piecewise_linear = linearity_ == Linearity::piecewise;
    facts.moves = work_.model.moves();
    return facts;
  }
  void forgo_variance_reduction() { variance_reduced_.disable(); }

  /// Makes x the anchor. If it is not finite it retreats towards `refuge`, by default the origin.
  void restart(const Vector& x, Restart how, double tolerance, const Vector* refuge = nullptr) {
    const bool cold = how == Restart::cold;
    Anchor next{x, cold ? Vector::Zero(anchor_.multipliers.size()) : anchor_.multipliers,
                anchor_.at};
    // Bundle steps go back to the origin: they are no quicker from a subsample's solution, which
    // may be near a poor local minimum. But a point that a restoration has reached is kept.
    if (finds_kinks(x) && kind_ != Phase::restoring) {
      next.x = scaling_.origin();
    }
    problem_.evaluate_or_retreat(next, refuge != nullptr ? *refuge : scaling_.origin());
    std::swap(anchor_, next);
    if (status_ == Status::unstarted && anchor_.x == scaling_.origin()) {
      test_first_anchor();
    }
    work_.model.restart(anchor_, cold || status_ == Status::unstarted);
    start_at_anchor(tolerance);
  }

  void start_at_anchor(double tolerance) {
    idle_turns_ = 0;
    switch_after(Event::restart);
    status_ = appraise(tolerance);
  }

  /// Lets steps go on from a converged anchor, or from a blocked one.
  void go_on() { status_ = Status::moving; }
  void restore() {
    switch_after(Event::blocked);
    go_on();
  }

  /// Does nothing unless the status is `moving`.
  Outcome step(double tolerance) {
    if (status_ != Status::moving) {
      return Outcome::declined;
    }
    if (must_correct(tolerance)) {
      restart(work_.model.feasibility_correction(anchor_), Restart::warm, tolerance, &anchor_.x);
      return Outcome::taken;
    }
    if (!current().is_under_way() && finds_kinks(anchor_.x)) {
      start_at_anchor(tolerance);
      return Outcome::taken;
    }
    if (kind_ != Phase::epochs && refines_anchor(tolerance)) {
      return Outcome::taken;
    }
    const int moves = work_.model.moves();
    Outcome outcome = current().take();
    if (outcome == Outcome::declined) {
      switch_after(Event::epoch_declined);
      if (refines_anchor(tolerance)) {
        return Outcome::taken;
      }
      outcome = current().take();
    }
    if (moves == 1 && work_.model.moves() == 2) {
      const int obstructions = obstructions_;
      switch_after(Event::second_move);
      obstructions_ = obstructions;
    }
    react_to(outcome, tolerance);
    return outcome;
  }

  void keep_state(State& state) {
    state(work_, status_, kind_, obstructions_, idle_turns_, linearity_, kink_tests_,
          mark_.residual, mark_.passes, mark_.values, mark_.full_steps,
          anchor_.has_reduced_precision);
    State::require(kind_ <= Phase::restoring && steps_[static_cast<std::size_t>(kind_)] != nullptr);
    for (Step* step : steps_) {
      if (step != nullptr) {
        step->keep_state(state);
      }
    }
  }

 private:
  static constexpr int most_obstructions = 3;  ///< in a row; fewer may be the Hessian model's fault
  static constexpr int most_idle_turns = 2;    ///< so that another kind has had its turn

  [[nodiscard]] Step& current() const { return *steps_[static_cast<std::size_t>(kind_)]; }

  /// Tests for kinks along a gradient step that is as long as x is large, or 1. If the variables
  /// have very different units that may leap over all kinks, so a step in their own units follows.
  void test_first_anchor() {
    const auto is_undecided_along = [&](const Vector& units) {
      const double length = std::max(anchor_.x.cwiseQuotient(units).norm(), 1.0);
      const Vector direction = anchor_.at.gradients.col(0).cwiseProduct(units).stableNormalized();
      finds_kinks(
          projected(problem_.projector(), anchor_.x - length * direction.cwiseProduct(units)));
      return std::exchange(kink_tests_, 0) > 0 && linearity_ == Linearity::unknown;
    };
    if (is_undecided_along(Vector::Ones(anchor_.x.size()))) {
      if (const Vector units = variable_units(problem_, anchor_.x); units.size() > 0) {
        is_undecided_along(units);
      }
    }
  }

  /// Tests whether the functions are piecewise linear between the origin and x. On little data that
  /// pays only if the objective is declared convex, as that of a linear programme is.
  bool finds_kinks(const Vector& x) {
    constexpr std::int64_t fewest_samples = 200;
    const int most_tests = samples_.is_exact() ? 7 : 1;
    if (linearity_ != Linearity::unknown || kink_tests_ >= most_tests ||
        samples_.shape().has_stream() ||
        (samples_.size() < fewest_samples && samples_.shape().bounds.objective_modulus != 0) ||
        problem_.seeks_feasibility() || x == scaling_.origin()) {
      return false;
    }
    ++kink_tests_;
    linearity_ = linearity_towards(problem_, x);
    return linearity_ == Linearity::piecewise;
  }

  /// A line search cannot compare an anchor in reduced precision with a trial in doubles, so this
  /// evaluates the anchor again. Returns whether it had to.
  bool refines_anchor(double tolerance) {
    if (!anchor_.has_reduced_precision || samples_.has_reduced_precision()) {
      return false;
    }
    status_ = appraise_in_doubles(tolerance);
    return true;
  }

  Status appraise_in_doubles(double tolerance) {
    samples_.refine();
    problem_.evaluate(anchor_);
    return appraise(tolerance);
  }

  /// Passes in reduced precision serve while the steps go well, and until the next anchor may be
  /// the last.
  void choose_precision(double tolerance) {
    constexpr double epoch_gain = 10;     // in the residuals, for a good epoch
    constexpr double least_share = 1e-5;  // of a gradient's size, far above its rounding errors
    const double gain = kind_ == Phase::epochs ? epoch_gain : 1;
    const double floor = std::max(gain * scaling_.limit(0, tolerance),
                                  least_share * anchor_.at.gradients.col(0).norm());
    if (samples_.is_exact() && proposal_.residuals.stationarity <= floor) {
      samples_.refine();
    }
  }

  /// Steps that have not reached an anchor leave the status alone.
  void react_to(Outcome outcome, double tolerance) {
    switch (outcome) {
      case Outcome::unfinished:
        return;
      case Outcome::restored:
      case Outcome::infeasible:
        return restart(proposal_.x, Restart::cold, tolerance);
      case Outcome::not_finite:
        switch_after(Event::not_finite);
        break;
      case Outcome::no_descent:
        scaling_.drop_spare_digits();
        switch_after(Event::no_descent);
        break;
      default:
        mark_.full_steps += outcome == Outcome::taken ? 1 : 0;
        obstructions_ = outcome == Outcome::obstructed ? obstructions_ + 1 : 0;
        if (obstructions_ >= most_obstructions) {
          status_ = Status::blocked;
          return;
        }
        if (samples_.passes() - mark_.passes >= patience()) {
          end_turn();
        }
    }
    status_ = appraise(tolerance);
  }

  /// The passes in which a kind must halve the residuals, or else its turn ends.
  [[nodiscard]] double patience() const {
    constexpr double five_epochs = 10;
    constexpr double hessian_memory = 25;  // time to renew the Hessian model
    constexpr double first_cuts = 40;      // and two for each kink, of which there can be n
    constexpr double most_kinks = 500;     // so that a default budget has a few turns
    const double kinks = std::min(static_cast<double>(anchor_.x.size()), most_kinks);
    return std::array{five_epochs, hessian_memory, first_cuts + 2 * kinks}.at(
        static_cast<std::size_t>(kind_));
  }

  /// A turn is idle if its fall is lost in the errors of its steps.
  void end_turn() {
    constexpr double bundle_noise = 1e-9;  // the accuracy of its stiff subproblem
    constexpr double exact_noise = 1e-12;  // the rounding error of a mean
    const MeritFunction& merit = work_.model.merit();
    Facts known = facts();
    known.fall = std::abs(merit(mark_.values) - merit(anchor_.at.values)) /
                 std::max(scaling_.objective_size(anchor_), tiny);
    known.full_steps = mark_.full_steps / patience();
    const Decision next = next_phase(known, kind_, Event::slow_turn);
    if (samples_.is_exact()) {
      samples_.refine();
    }
    if (kind_ != Phase::epochs) {
      scaling_.drop_spare_digits();
    }
    if (kind_ == Phase::bundle && next.phase == Phase::bundle) {
      set_mark(mark_.residual);
      return;
    }
    if (kind_ == Phase::bundle) {
      idle_turns_ = known.fall > bundle_noise ? 0 : idle_turns_ + 1;
    } else if (kind_ == Phase::exact && next.phase != Phase::bundle) {
      idle_turns_ += known.fall > exact_noise ? 0 : 1;
    }
    switch_to(next);
  }

  /// The last two passes of a budget go to a feasibility correction.
  [[nodiscard]] bool must_correct(double tolerance) const {
    return !current().is_under_way() && samples_.is_exact() &&
           !problem_.can_afford(2 * samples_.size()) && !scaling_.is_feasible(anchor_, tolerance);
  }

  void switch_after(Event event) { switch_to(next_phase(facts(), kind_, event)); }

  void switch_to(Decision next) {
    if (announces_ && !problem_.facts().is_subsample) {
      announce(host_, next);
    }
    kind_ = next.phase;
    obstructions_ = 0;
    if (kind_ == Phase::bundle || kind_ == Phase::restoring) {
      samples_.refine();
    }
    current().begin();
    set_mark(infinity);
  }

  void set_mark(double residual) { mark_ = {residual, samples_.passes(), anchor_.at.values, 0}; }

  Status appraise(double tolerance) {
    scaling_.observe(anchor_);
    const bool feasible = scaling_.is_feasible(anchor_, tolerance);
    proposal_ = current().propose(feasible);
    log_anchor();
    if (feasible && is_optimal(tolerance)) {
      return anchor_.has_reduced_precision && samples_.is_exact() ? appraise_in_doubles(tolerance)
                                                                  : Status::converged;
    }
    choose_precision(tolerance);
    if (proposal_.blocked) {
      return Status::blocked;
    }
    const double residual =
        proposal_.residuals.stationarity +
        proposal_.residuals.complementarity / scaling_.typical_length(anchor_.x);
    if (residual < mark_.residual / 2) {
      set_mark(residual);
    }
    return idle_turns_ >= most_idle_turns ? Status::stalled : Status::moving;
  }

  /// In small units any residual is small, so the next step must promise little too.
  [[nodiscard]] bool is_optimal(double tolerance) const {
    constexpr double most_move = 1e-2;  // of x; a longer step follows a nearly flat direction
    constexpr double leeway = 3;        // an objective near 1 leaves the user's tolerance alone
    const double size = scaling_.objective_size(anchor_);
    const bool stays =
        policy::trusts_gain(problem_.facts()) || scaling_.length_of(proposal_.x - anchor_.x) <=
                                                     most_move * scaling_.typical_length(anchor_.x);
    return proposal_.gain <= 2 * tolerance * size &&  // a linear model promises twice the fall
           stays && proposal_.residuals.stationarity <= scaling_.limit(0, tolerance) &&
           proposal_.residuals.complementarity <=
               scaling_.objective_limit(leeway * size, tolerance);
  }

  void log_anchor() const {
    std::array<char, 200> line{};
    std::snprintf(line.data(), line.size(),
                  "%s, %s, %.1f passes of %.0f: objective %.9g, violation %.1e, stationarity %.1e, "
                  "|x| %.3g, next move %.1e",
                  problem_.seeks_feasibility() ? "restoring" : "descending", name_of(kind_).data(),
                  samples_.passes(), static_cast<double>(samples_.size()), anchor_.objective(),
                  proposal_.residuals.violation, proposal_.residuals.stationarity, anchor_.x.norm(),
                  (proposal_.x - anchor_.x).norm());
    host_.log(LogLevel::debug, line.data());
  }

  /// Where the turn began: at the last switch, or when the residuals last halved.
  struct Mark {
    double residual = infinity;
    double passes = 0;
    Vector values;
    int full_steps = 0;  ///< since
  };

  Workspace work_;
  SampledProblem& problem_ = work_.problem;
  Host& host_ = problem_.host();
  SampleSet& samples_ = problem_.samples();
  Scaling& scaling_ = problem_.scaling();
  Anchor& anchor_ = work_.anchor;
  Proposal& proposal_ = work_.proposal;
  VarianceReducedStep variance_reduced_{work_};
  ExactStep exact_{work_};
  BundleStep bundle_{work_};
  std::array<Step*, 4> steps_{&variance_reduced_, &exact_, &bundle_, nullptr};
  Phase kind_ = Phase::exact;
  bool announces_ = false;
  Status status_ = Status::unstarted;
  Linearity linearity_ = Linearity::unknown;
  Mark mark_;
  int kink_tests_ = 0;
  int obstructions_ = 0;
  int idle_turns_ = 0;
};

/// Keeps a controller that may not exist. On restoring, `create` makes it.
template <class Create>
void keep_optional(State& state, std::unique_ptr<Controller>& controller, const Create& create) {
  bool exists = controller != nullptr;
  state(exists);
  if (exists) {
    controller = state.is_restoring() ? create() : std::move(controller);
    state(*controller);
  }
}

}  // namespace pmqs::pmqsopt

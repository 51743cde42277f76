#pragma once

#include <array>
#include <cstdio>

#include "bundle_steps.hpp"
#include "epoch.hpp"
#include "exact_steps.hpp"

namespace pmqs::pmqsopt {

/// Moves an anchor to a KKT point of a landscape. It has three kinds of step, and stays with one
/// for as long as that keeps halving the residuals: stochastic epochs, exact steps, and bundle
/// steps.
class Descent {
 public:
  enum class State : std::uint8_t {
    moving,
    converged,
    stalled,  ///< no kind of step helps any more
    blocked,  ///< the constraints must be met first
  };

  Descent(Host& host, Landscape landscape, ProximalStep& proximal_step, const Vector& x)
      : host_(host),
        landscape_(std::move(landscape)),
        estimator_(host.estimator()),
        budget_(host.settings().max_evaluations),
        exact_steps_(host, landscape_, proximal_step),
        epoch_(landscape_, proximal_step, host.team()),
        bundle_steps_(landscape_, host.solver()),
        anchor_{x, Vector::Zero(landscape_.shape().constraint_count()),
                EvaluationBuffer(landscape_.shape())} {}
  Descent(const Descent&) = delete;
  Descent& operator=(const Descent&) = delete;
  ~Descent() = default;

  [[nodiscard]] Landscape& landscape() { return landscape_; }
  [[nodiscard]] const Landscape& landscape() const { return landscape_; }
  [[nodiscard]] const Anchor& anchor() const { return anchor_; }
  /// Made at the anchor.
  [[nodiscard]] const Proposal& proposal() const { return proposal_; }
  [[nodiscard]] bool is_within_epoch() const { return within_epoch_; }

  void forgo_epochs() { uses_epochs_ = false; }

  /// Evaluates x as the anchor: at first, on a new population, or after a jump, which also drops
  /// what was learnt of the curvature. If x is not finite it retreats towards the origin.
  State restart(const Vector& x, bool jumped, double tolerance) {
    return restart(x, landscape_.origin(), jumped, tolerance);
  }

  State restart(const Vector& x, const Vector& refuge, bool jumped, double tolerance) {
    Anchor next{x, jumped ? Vector::Zero(anchor_.multipliers.size()) : anchor_.multipliers,
                anchor_.at};
    landscape_.evaluate_or_retreat(next, refuge);
    std::swap(anchor_, next);
    if (jumped) {
      exact_steps_.reset(anchor_);
      last_move_.resize(0);
      moves_ = 0;
    }
    exact_steps_.forget_values();
    within_epoch_ = false;
    idle_rounds_ = 0;
    switch_to(Kind::epochs);
    return appraise(tolerance);
  }

  /// One PMQSopt step. Outside an epoch it is followed by an evaluation, and a new proposal.
  State step(double tolerance) {
    if (!within_epoch_ && is_budget_ending() && landscape_.infeasibility(anchor_, tolerance) > 1) {
      return restart(exact_steps_.landing(anchor_), anchor_.x, false, tolerance);
    }
    if (within_epoch_ || (kind_ == Kind::epochs && begin_epoch())) {
      bool over = true;
      const bool finite = landscape_.survives([&] { over = epoch_.step(anchor_); });
      within_epoch_ = !over;
      if (within_epoch_) {
        return State::moving;
      }
      finish_epoch(finite);
    } else if (kind_ == Kind::bundle) {
      bundle_steps_.take(anchor_, proposal_);
    } else if (!take_exact_step()) {
      return State::blocked;
    }
    rotate_if_slow();
    return appraise(tolerance);
  }

  void keep_state(pmqs::State& state, int layout) {
    state(landscape_);
    exact_steps_.keep_state(state, layout);
    state(epoch_, bundle_steps_, anchor_, proposal_, last_move_, kind_, uses_epochs_, within_epoch_,
          epoch_failed_, is_far_from_feasible_, moves_, full_steps_, short_steps_, idle_rounds_,
          marked_residual_, marked_passes_, marked_values_);
    pmqs::State::require(kind_ <= Kind::bundle);
  }

 private:
  enum class Kind : std::uint8_t { epochs, exact, bundle };

  /// An epoch must go as far as this many plain gradient steps to be worth its two passes.
  static constexpr double least_worth = 10;

  [[nodiscard]] double passes() const {
    return static_cast<double>(estimator_.evaluations()) /
           static_cast<double>(landscape_.population().size());
  }

  /// Whether the budget holds `evaluations` more, and a pass after them.
  [[nodiscard]] bool can_afford(std::int64_t evaluations) const {
    return budget_ == 0 ||
           estimator_.evaluations() + evaluations + landscape_.population().size() <= budget_;
  }

  /// The last two passes of a budget go to landing inside the constraints.
  [[nodiscard]] bool is_budget_ending() const {
    return landscape_.population().is_exact() && !can_afford(2 * landscape_.population().size());
  }

  bool begin_epoch() {
    if (moves_ < 2) {
      return false;
    }
    double worth = 0;
    if (can_afford(epoch_.cost()) && uses_epochs_ && !exact_steps_.keeps_inside() &&
        epoch_.is_possible()) {
      landscape_.survives([&] { worth = epoch_.prepare(anchor_, last_move_); });
    }
    if (!(worth >= least_worth)) {
      switch_to(Kind::exact);
      return false;
    }
    const double share = epoch_failed_ ? 0 : exact_steps_.trusted_share(anchor_, proposal_);
    epoch_.begin(anchor_, anchor_.x + share * (proposal_.x - anchor_.x), anchor_.multipliers);
    return true;
  }

  /// Noise leaves the outcome a little off the constraints, so a lower Lagrangian is enough.
  void finish_epoch(bool finite) {
    Anchor next{epoch_.outcome().x, epoch_.outcome().multipliers, anchor_.at};
    epoch_failed_ = !finite || !landscape_.try_evaluate(next) || !landscape_.is_below_ceiling(next);
    if (!epoch_failed_) {
      const Vector& weights = exact_steps_.merit_weights();
      const Vector rise = next.at.values - anchor_.at.values;
      epoch_failed_ = landscape_.merit(next.at.values, weights) >
                          landscape_.merit(anchor_.at.values, weights) &&
                      rise[0] + anchor_.multipliers.dot(rise.tail(weights.size())) > 0;
    }
    epoch_.judge(!epoch_failed_);
    if (!finite) {
      switch_to(Kind::exact);  // only their line search can shorten a step until it is finite
    }
    if (!epoch_failed_ && next.x != anchor_.x) {
      last_move_ = next.x - anchor_.x;
      exact_steps_.move(anchor_, next, 1e-3);
    }
  }

  /// Returns false if the constraints are what holds the steps back.
  bool take_exact_step() {
    const Vector before = anchor_.x;
    const double share = exact_steps_.search(anchor_, proposal_);
    full_steps_ += share == 1 ? 1 : 0;
    if (share > 0) {
      last_move_ = anchor_.x - before;
      ++moves_;
    } else if (exact_steps_.has_learnt()) {
      exact_steps_.reset(anchor_);
    } else {
      switch_to(Kind::bundle);
    }
    short_steps_ = share < 0.05 && is_far_from_feasible_ ? short_steps_ + 1 : 0;
    return short_steps_ < 3;
  }

  void switch_to(Kind kind) {
    kind_ = kind;
    short_steps_ = 0;
    if (kind == Kind::bundle) {
      bundle_steps_.begin(anchor_, exact_steps_.merit_weights());
    }
    mark_progress(infinity);
  }

  void mark_progress(double residual) {
    marked_residual_ = residual;
    full_steps_ = 0;
    marked_passes_ = passes();
    marked_values_ = anchor_.at.values;
  }

  /// Patience is in passes. Exact steps give way to bundle steps only on the signs of a kink: most
  /// of them are cut short, and the merit has stopped falling.
  void rotate_if_slow() {
    const std::array<Index, 3> patience_by_kind{10, 25,
                                                40 + 2 * std::min<Index>(anchor_.x.size(), 100)};
    const auto patience = static_cast<double>(patience_by_kind[static_cast<std::size_t>(kind_)]);
    if (passes() - marked_passes_ < patience) {
      return;
    }
    const Vector& weights = exact_steps_.merit_weights();
    const double fall = std::abs(landscape_.merit(marked_values_, weights) -
                                 landscape_.merit(anchor_.at.values, weights));
    const double size = landscape_.objective_size(anchor_);
    if (kind_ == Kind::epochs) {
      switch_to(Kind::exact);
    } else if (kind_ == Kind::exact) {
      const bool kinked = full_steps_ < patience / 2 && fall < 1e-4 * size;
      idle_rounds_ = fall > 1e-12 * size || kinked ? idle_rounds_ : idle_rounds_ + 1;
      switch_to(kinked ? Kind::bundle : Kind::epochs);
    } else if (fall > 1e-6 * size && fall < 1e-4 * size) {
      mark_progress(marked_residual_);
    } else {
      idle_rounds_ = fall > 1e-9 * size ? 0 : idle_rounds_ + 1;
      switch_to(Kind::epochs);
    }
  }

  State appraise(double tolerance) {
    landscape_.note_sizes(anchor_);
    const bool feasible = landscape_.infeasibility(anchor_, tolerance) <= 1;
    proposal_ = kind_ == Kind::bundle ? bundle_steps_.propose(anchor_, feasible)
                                      : exact_steps_.propose(anchor_, feasible);
    const Residuals& residuals = proposal_.residuals;
    const double size = landscape_.objective_size(anchor_);
    const double distance =
        landscape_.weighted_violation(anchor_.at.values, landscape_.inverse_slopes(anchor_));
    const double move = (proposal_.x - anchor_.x).norm();
    is_far_from_feasible_ = !feasible && distance > 1e-3 * move;

    log_anchor(move);

    const bool settled =
        proposal_.gain <= 2 * tolerance * size && move <= 1e-2 * landscape_.reach(anchor_.x);
    if (feasible && settled && residuals.stationarity <= landscape_.limit(0, tolerance) &&
        residuals.complementarity <= tolerance * std::min(1.0, 3 * size)) {
      return State::converged;
    }
    if (proposal_.blocked) {
      return State::blocked;
    }
    const double residual =
        (residuals.stationarity + residuals.complementarity / landscape_.reach(anchor_.x));
    if (residual < marked_residual_ / 2) {
      mark_progress(residual);
    }
    return idle_rounds_ >= 2 ? State::stalled : State::moving;
  }

  void log_anchor(double move) const {
    constexpr std::array kinds{"epochs", "exact", "bundle"};
    std::array<char, 200> line{};
    std::snprintf(line.data(), line.size(),
                  "%s, %s, %.1f passes of %.0f: objective %.9g, violation %.1e, stationarity %.1e, "
                  "|x| %.3g, next move %.1e",
                  landscape_.seeks_feasibility() ? "restoring" : "descending",
                  kinds[static_cast<std::size_t>(kind_)], passes(),
                  static_cast<double>(landscape_.population().size()), anchor_.objective(),
                  proposal_.residuals.violation, proposal_.residuals.stationarity, anchor_.x.norm(),
                  move);
    host_.log(LogLevel::debug, line.data());
  }

  Host& host_;
  Landscape landscape_;
  Estimator& estimator_;
  std::int64_t budget_;
  ExactSteps exact_steps_;
  Epoch epoch_;
  BundleSteps bundle_steps_;
  Anchor anchor_;
  Proposal proposal_;
  Vector last_move_;
  Kind kind_ = Kind::epochs;
  bool uses_epochs_ = true;
  bool within_epoch_ = false;
  bool epoch_failed_ = false;
  bool is_far_from_feasible_ = false;
  int moves_ = 0;
  int full_steps_ = 0;
  int short_steps_ = 0;
  int idle_rounds_ = 0;
  double marked_residual_ = infinity;
  double marked_passes_ = 0;
  Vector marked_values_;
};

}  // namespace pmqs::pmqsopt

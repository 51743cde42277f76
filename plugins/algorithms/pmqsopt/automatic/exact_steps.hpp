#pragma once

#include <deque>

#include "../proximal_step.hpp"
#include "column_stiffness.hpp"
#include "interior_steps.hpp"
#include "landscape.hpp"
#include "proposal.hpp"
#include "secant_metric.hpp"

namespace pmqs::pmqsopt {

/// PMQSopt steps on the whole population, with a secant matrix for Σ₀ + αI and penalties so large
/// that the models of the constraints are met. A line search on the exact penalty guards them.
class ExactSteps {
 public:
  ExactSteps(Host& host, Landscape& landscape, ProximalStep& proximal_step)
      : landscape_(landscape),
        proximal_step_(proximal_step),
        interior_(host, landscape),
        low_rank_(host.provides("solver.low_rank_objective")),
        metric_(landscape.shape().dimension, low_rank_ && host.provides("projector.separable")),
        small_batch_(landscape.shape().strata.size(), 10),
        weights_(Vector::Zero(landscape.shape().constraint_count())) {}

  /// Forgets the curvature. The next step is as long as x is large, or 1.
  void reset(const Anchor& anchor) {
    if (columns_.size() == 0) {
      columns_ = metric_.learns_diagonal()
                     ? column_stiffness(landscape_.population().estimator(), anchor.x)
                     : Vector::Ones(anchor.x.size());
    }
    const double slope = anchor.at.gradients.col(0).cwiseQuotient(columns_.cwiseSqrt()).norm();
    longest_ = std::max(anchor.x.norm(), 1.0);
    const Vector diagonal = (slope > 0 ? slope / longest_ : 1) * columns_;
    metric_.reset(keeps_inside() ? diagonal.cwiseProduct(interior_.stiffness(anchor.x)) : diagonal);
    weights_.setZero();
    forget_values();
  }

  /// Values from another population cannot be compared.
  void forget_values() { recent_values_.clear(); }

  [[nodiscard]] bool has_learnt() const { return metric_.has_pairs(); }
  /// Whether the problem has proved not to be finite on the bounds of X0.
  [[nodiscard]] bool keeps_inside() const { return interior_.is_active(); }
  /// Of the constraints in the merit.
  [[nodiscard]] const Vector& merit_weights() const { return weights_; }

  /// Steps from the same x, with the new multipliers and larger penalties, until the multipliers
  /// hardly move: then the step meets the models. A secant matrix so ill-conditioned that the
  /// solver fails on it, and makes the models worse, is forgotten.
  Proposal propose(Anchor& anchor, bool feasible) {
    const Vector multipliers = anchor.multipliers;
    Proposal proposal = propose_once(anchor, feasible);
    if (!solved_ && !(proposal.gain >= 0) && has_learnt()) {
      anchor.multipliers = multipliers;
      reset(anchor);
      proposal = propose_once(anchor, feasible);
    }
    return proposal;
  }

  /// The shortest step to inside the constraints' models, by half of each violation, to allow for
  /// their curvature. It ignores the objective.
  [[nodiscard]] Vector landing(const Anchor& anchor) {
    EvaluationBuffer aim = anchor.at;
    aim.gradients.col(0).setZero();
    for (Index i = 0; i < anchor.multipliers.size(); ++i) {
      aim.values[i + 1] +=
          landscape_.shape().constraints[i].equality ? 0 : landscape_.violation(anchor, i) / 2;
    }
    PrimalDual point{anchor.x, Vector::Zero(anchor.multipliers.size())};
    const Vector penalties =
        stiffness_ * natural_penalties(anchor, landscape_.inverse_slopes(anchor));
    take(point, aim, {metric_.floor(), penalties, metric_.excess(), true});
    return point.x;
  }

  /// The share of the proposed step that may be tried: steps grow by a bounded factor.
  [[nodiscard]] double trusted_share(const Anchor& anchor, const Proposal& proposal) const {
    return std::min(1.0, longest_ / (proposal.x - anchor.x).norm());
  }

  /// Moves the anchor towards the proposal. Returns the share of the step taken, 0 if none helps.
  /// The merit need only beat the worst of the last few anchors, so that full steps along a curved
  /// constraint are not refused.
  double search(Anchor& anchor, const Proposal& proposal) {
    const double here = landscape_.merit(anchor.at.values, weights_);
    const double noise = Landscape::merit_noise(anchor, weights_);
    double worst = here;
    for (const Vector& values : recent_values_) {
      worst = std::max(worst, landscape_.merit(values, weights_));
    }
    Anchor trial = anchor;
    double share = trusted_share(anchor, proposal);
    for (int attempt = 0; attempt < most_trials && proposal.x != anchor.x; ++attempt) {
      trial.x = share == 1 ? proposal.x : anchor.x + share * (proposal.x - anchor.x);
      trial.multipliers = anchor.multipliers + share * (proposal.multipliers - anchor.multipliers);
      if (!landscape_.try_evaluate(trial)) {
        note_miss(anchor, trial);
        share *= attempt < most_halvings ? 0.5 : 0.1;
        continue;
      }
      const double there = landscape_.is_below_ceiling(trial)
                               ? landscape_.merit(trial.at.values, weights_)
                               : infinity;
      const double promised = share * std::max(proposal.gain, 0.0);
      // A step that keeps little of its promise may have leapt onto a plateau.
      if (there <=
          (attempt == 0 ? worst : here) - (has_learnt() ? 0.01 : 0.25) * promised + noise) {
        if (there < here - noise) {
          landscape_.note_progress();
        }
        move(anchor, trial, 0.2);
        return share;
      }
      // The minimiser of the parabola through both values with the promised slope.
      share *= std::clamp(promised / (2 * (there - here + promised)), 0.1, attempt < 2 ? 0.5 : 0.1);
    }
    return 0;
  }

  /// Makes `next` the anchor, and learns the curvature along the move.
  void move(Anchor& anchor, Anchor& next, double least_share) {
    const Vector step = next.x - anchor.x;
    Vector change(step.size());
    lagrangian_gradient(next.at.gradients - anchor.at.gradients, next.multipliers, change);
    if (keeps_inside()) {
      const Vector own = interior_.own_curvatures(anchor.x, next.x, change, metric_.diagonal());
      const auto coupled = own.array() == 0;
      metric_.add_pair(coupled.select(step, 0), coupled.select(change, 0), least_share, memory());
      if (!coupled.all()) {
        metric_.decouple(own);
      }
    } else {
      metric_.add_pair(step, std::move(change), least_share, memory());
    }
    longest_ = std::max(longest_ / 2, 4 * step.norm());
    recent_values_.push_back(anchor.at.values);
    if (recent_values_.size() > 2) {
      recent_values_.pop_front();
    }
    std::swap(anchor, next);
  }

  void keep_state(State& state, int layout) {
    state(metric_, columns_, weights_, recent_values_, stiffness_, longest_, solved_);
    if (layout >= 2) {
      state(interior_);
    }
    if (keeps_inside()) {
      metric_.learn_diagonal();
    }
  }

 private:
  static constexpr int most_rounds = 4;
  static constexpr int most_trials = 12;
  /// The edge of where a problem is defined is mostly near. An overflow may need far shorter steps.
  static constexpr int most_halvings = 3;
  static constexpr double least_stiffness = 10;
  static constexpr double most_stiffness = 1e10;

  bool take(PrimalDual& point, const EvaluationBuffer& at, const StepWeights& weights) {
    return keeps_inside()
               ? interior_.take(point, at, weights)
               : proximal_step_.take(point, at,
                                     {landscape_.population().fresh_draw(), small_batch_}, weights);
  }

  void note_miss(const Anchor& anchor, const Anchor& trial) {
    interior_.note_miss(anchor.x, trial.x);
    if (keeps_inside()) {
      metric_.learn_diagonal();
    }
  }

  Proposal propose_once(Anchor& anchor, bool feasible) {
    const Vector inverses = landscape_.inverse_slopes(anchor);
    const double violation = landscape_.weighted_violation(anchor.at.values, inverses);
    PrimalDual point{anchor.x, anchor.multipliers};
    StepWeights weights{.proximal = metric_.floor(),
                        .penalties = {},
                        .metric = metric_.excess(),
                        .drops_curvature = true};
    const Vector natural = natural_penalties(anchor, inverses);
    Proposal proposal;
    double stiffness = stiffness_;
    double left = 0;
    for (int round = 0; round < most_rounds; ++round) {
      const Vector before = point.multipliers;
      point.x = anchor.x;
      weights.penalties = stiffness * natural;
      solved_ = take(point, anchor.at, weights);
      const Vector unmet = (point.multipliers - before).cwiseQuotient(weights.penalties).cwiseAbs();
      left = unmet.dot(inverses);
      if (!solved_) {
        stiffness_ = std::max(stiffness_ / 10, least_stiffness);
        break;
      }
      if (left <= 1e-3 * std::max(violation, 1e-3 * (point.x - anchor.x).norm())) {
        stiffness_ = round > 0 ? std::min(10 * stiffness_, most_stiffness) : stiffness_;
        break;
      }
      stiffness = std::min(100 * stiffness, most_stiffness);
    }
    const Vector step = point.x - anchor.x;
    const Vector models = anchor.at.values + anchor.at.gradients.transpose().lazyProduct(step);
    proposal.blocked = !feasible && left > 0.5 * violation &&
                       landscape_.weighted_violation(models, inverses) > 0.5 * violation;
    if (!proposal.blocked) {
      const Vector sizes = point.multipliers.cwiseAbs();
      weights_ = (1.5 * sizes).cwiseMax((weights_ + sizes) / 2);
    }
    proposal.gain =
        landscape_.merit(anchor.at.values, weights_) - landscape_.merit(models, weights_);
    proposal.residuals = landscape_.residuals(anchor, anchor.multipliers);
    if (const Residuals renewed = landscape_.residuals(anchor, point.multipliers);
        !proposal.blocked && renewed.largest() < proposal.residuals.largest()) {
      proposal.residuals = renewed;
      anchor.multipliers = point.multipliers;
    }
    proposal.x = std::move(point.x);
    proposal.multipliers = std::move(point.multipliers);
    return proposal;
  }

  /// 1/(∇g_iᵀD⁻¹∇g_i): under this σ_i a step would halve the violation.
  [[nodiscard]] Vector natural_penalties(const Anchor& anchor, const Vector& inverse_slopes) const {
    const Vector& diagonal = metric_.diagonal();
    const Vector softness = diagonal.cwiseInverse();
    Vector penalties = diagonal.maxCoeff() * inverse_slopes.cwiseAbs2();
    for (Index i = 0; i < penalties.size(); ++i) {
      penalties[i] =
          std::min(penalties[i], 1 / anchor.at.gradients.col(i + 1).cwiseAbs2().dot(softness));
    }
    return penalties;
  }

  /// A subproblem costs about memory² · n, which should stay near the cost of an evaluation.
  [[nodiscard]] Index memory() const {
    const Shape& shape = landscape_.shape();
    const double affordable =
        std::sqrt(landscape_.population().size() * shape.function_count()) / 2;
    const auto memory = static_cast<Index>(std::clamp(affordable, 20.0, 50.0));
    return low_rank_ ? std::min({memory, 2 * shape.dimension + 2, 3 + 2000000 / shape.dimension})
                     : 0;
  }

  Landscape& landscape_;
  ProximalStep& proximal_step_;
  InteriorSteps interior_;
  bool low_rank_;
  SecantMetric metric_;
  std::vector<std::int64_t> small_batch_;  ///< for a curvature plugin that samples
  Vector columns_;                         ///< their stiffness
  Vector weights_;
  std::deque<Vector> recent_values_;
  double stiffness_ = 1e4;  ///< σ_i over its natural size
  double longest_ = 1;
  bool solved_ = true;  ///< the last subproblem
};

}  // namespace pmqs::pmqsopt

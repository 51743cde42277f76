#pragma once

#include <deque>

#include "pmqsopt/model/column_stiffness.hpp"
#include "pmqsopt/model/hessian_matrix.hpp"
#include "pmqsopt/model/interior_subproblem.hpp"
#include "pmqsopt/problem/proposal.hpp"

namespace pmqs::pmqsopt {

/// PMQSopt's subproblem at an anchor, with the run's `hessian` for Σ₀ + αI and penalties so large
/// that the models of the constraints are met. It learns from each move of the anchor.
class QuasiNewtonModel {
 public:
  QuasiNewtonModel(SampledProblem& problem, ProximalStep& proximal_step)
      : problem_(problem), proximal_step_(proximal_step) {}
  QuasiNewtonModel(const QuasiNewtonModel&) = delete;

  /// Forgets the curvature. The next step is as long as x is large, or 1.
  void reset(const Anchor& anchor) {
    if (columns_.size() == 0) {
      columns_ = allows_diagonal() ? column_stiffness(problem_.host().estimator(), anchor.x)
                                   : Vector::Ones(anchor.x.size());
    }
    const double slope = anchor.at.gradients.col(0).cwiseQuotient(columns_.cwiseSqrt()).norm();
    radius_ = std::max(anchor.x.norm(), 1.0);
    const Vector diagonal = (slope > 0 ? slope / radius_ : 1) * columns_;
    matrix_.reset(point_of(anchor),
                  keeps_inside() ? diagonal.cwiseProduct(interior_.stiffness(anchor.x)) : diagonal);
    merit_.weights.setZero();
    recent_values_.clear();
  }

  /// Values from before a restart cannot be compared. After a `cold` one nothing else holds either.
  void restart(const Anchor& anchor, bool cold) {
    recent_values_.clear();
    if (cold) {
      reset(anchor);
      moves_ = 0;
    } else if (matrix_.has_factor()) {  // the last steps were short only because they had arrived
      radius_ = std::max(radius_, anchor.x.norm() / step_growth);
    }
  }

  [[nodiscard]] bool has_learnt() const { return matrix_.has_learnt(); }
  /// Whether the problem has proved not to be finite on the bounds of X0.
  [[nodiscard]] bool keeps_inside() const { return interior_.is_active(); }
  [[nodiscard]] const MeritFunction& merit() const { return merit_; }
  /// Of the functions at the last few anchors.
  [[nodiscard]] const std::deque<Vector>& recent_values() const { return recent_values_; }
  [[nodiscard]] int moves() const { return moves_; }
  [[nodiscard]] const Vector& last_move() const { return last_move_; }
  /// The share of the step to `x` that lies within the trust radius.
  [[nodiscard]] double trusted_share(const Anchor& anchor, const Vector& x) const {
    return std::min(1.0, radius_ / (x - anchor.x).norm());
  }

  /// Also improves the anchor's multipliers. A matrix so ill-conditioned that the solver
  /// fails on it, and makes the models worse, is forgotten.
  Proposal propose(Anchor& anchor, bool feasible) {
    const Vector multipliers = anchor.multipliers;
    Proposal proposal;
    if (!solve_for(proposal, anchor, feasible) && !(proposal.gain >= 0) && has_learnt()) {
      anchor.multipliers = multipliers;
      reset(anchor);
      solve_for(proposal, anchor, feasible);
    }
    return proposal;
  }

  /// The shortest step to inside the constraints' models, by half of each violation, to allow for
  /// their curvature. It ignores the objective.
  [[nodiscard]] Vector feasibility_correction(const Anchor& anchor) {
    EvaluationBuffer aim = anchor.at;
    aim.gradients.col(0).setZero();
    for (Index i = 0; i < anchor.multipliers.size(); ++i) {
      aim.values[i + 1] += shape_.constraints[i].equality ? 0 : anchor.violation(shape_, i) / 2;
    }
    PrimalDual point{anchor.x, Vector::Zero(anchor.multipliers.size())};
    aim = uses_factor() ? matrix_.whitened(aim) : aim;
    solve(point, aim, stiffness_ * natural_penalties(anchor, aim));
    return point.x;
  }

  /// Makes `next` the anchor, and learns the curvature along the move, with Powell's `damping`.
  void accept(Anchor& anchor, Anchor& next, double damping) {
    last_move_ = next.x - anchor.x;
    ++moves_;
    Vector change(last_move_.size());
    lagrangian_gradient(next.at.gradients - anchor.at.gradients, next.multipliers, change);
    const Vector own = keeps_inside()
                           ? interior_.own_curvatures(anchor.x, next.x, change, parts().diagonal)
                       : has_linear_rows_ ? linear_curvatures(anchor, next)
                                          : Vector();
    matrix_.update(point_of(next), {view_of(last_move_), view_of(change), view_of(own), damping});
    radius_ = std::max(radius_ / 2, step_growth * last_move_.norm());
    recent_values_.push_back(anchor.at.values);
    if (recent_values_.size() > remembered_values) {
      recent_values_.pop_front();
    }
    std::swap(anchor, next);
  }

  /// The problem is not finite at `trial`.
  void note_miss(const Anchor& anchor, const Vector& trial) {
    interior_.note_miss(anchor.x, trial);
  }

  void keep_state(State& state) {
    state(interior_, matrix_, columns_, merit_.weights, recent_values_, last_move_, moves_,
          stiffness_, radius_);
    if (has_linear_rows_) {
      state(changes_);
    }
  }

 private:
  static constexpr double step_growth = 4;  ///< at most, since the curvature is known only nearby
  static constexpr std::size_t remembered_values = 2;  ///< enough to get round a curved constraint
  static constexpr std::int64_t curvature_batch = 10;  ///< the paper's, for a Σ that samples
  static constexpr double negligible = 1e-3;  ///< share of a distance, which the next step mends
  // The stiffness is σ_i over its natural size. A solve leaves its inverse of a violation.
  static constexpr double least_stiffness = 10;   ///< still gains a digit
  static constexpr double most_stiffness = 1e10;  ///< leaves the multipliers six digits
  static constexpr double adaptation = 10;        ///< from anchor to anchor; its square by rounds
  static constexpr int most_rounds = 4;           ///< go from the first stiffness to the most

  [[nodiscard]] bool allows_diagonal() const { return matrix_.takes_diagonal() || keeps_inside(); }
  const HessianMatrix::Parts& parts() { return matrix_.parts(allows_diagonal()); }
  [[nodiscard]] HessianPoint point_of(const Anchor& anchor) const {
    return {view_of(anchor.x), view_of(anchor.multipliers),   samples_.size(),
            allows_diagonal(), !problem_.seeks_feasibility(), samples_.batch()};
  }
  [[nodiscard]] bool uses_factor() const { return matrix_.has_factor() && !keeps_inside(); }

  /// In a planning model all functions are linear in most variables. Each whose slopes have never
  /// changed gets a curvature that falls to next to nothing, and the model learns only the others.
  [[nodiscard]] Vector linear_curvatures(const Anchor& anchor, const Anchor& next) {
    constexpr double least = 1e-4;  // of the curvature that makes a step as long as x
    changes_.conservativeResizeLike(Vector::Zero(next.x.size()));
    changes_ += (next.at.gradients - anchor.at.gradients).cwiseAbs().rowwise().sum();
    const Scaling& scaling = problem_.scaling();
    const double floor = least * scaling.slopes()[0] / scaling.typical_length(next.x);
    return (changes_.array() > 0).select(0, (parts().diagonal / adaptation).cwiseMax(floor));
  }

  /// With a factor, `at` must be whitened.
  bool solve(PrimalDual& point, const EvaluationBuffer& at, Vector penalties) {
    if (uses_factor()) {
      const Vector center = std::exchange(point.x, Vector::Zero(point.x.size()));
      const bool solved = proximal_step_.take(point, at, {}, {1, std::move(penalties)});
      matrix_.unwhiten(point.x);
      point.x += center;
      return solved;
    }
    const StepWeights weights{parts().floor, std::move(penalties), parts().excess, true};
    return keeps_inside()
               ? interior_.take(point, at, weights)
               : proximal_step_.take(point, at, {samples_.fresh_draw(), batch_}, weights);
  }

  /// Solves from the same x, with the new multipliers and larger penalties, until the multipliers
  /// hardly move: then the step meets the models. Returns false if the solver has failed.
  bool solve_for(Proposal& proposal, Anchor& anchor, bool feasible) {
    const MeritFunction distance{shape_, problem_.scaling().inverse_slopes(anchor)};
    const double violation = distance.penalty(anchor.at.values);
    const auto whitened = uses_factor() ? std::optional(matrix_.whitened(anchor.at)) : std::nullopt;
    const EvaluationBuffer& at = whitened ? *whitened : anchor.at;
    const Vector natural = natural_penalties(anchor, at);
    PrimalDual point{anchor.x, anchor.multipliers};
    double stiffness = stiffness_;
    double left = 0;
    bool solved = true;
    for (int round = 0; round < most_rounds; ++round) {
      const Vector before = point.multipliers;
      const Vector penalties = stiffness * natural;
      point.x = anchor.x;
      solved = solve(point, at, penalties);
      const Vector unmet = (point.multipliers - before).cwiseQuotient(penalties).cwiseAbs();
      left = unmet.dot(distance.weights);
      if (!solved) {
        stiffness_ = std::max(stiffness_ / adaptation, least_stiffness);
        break;
      }
      if (left <= negligible * std::max(violation, negligible * (point.x - anchor.x).norm())) {
        stiffness_ = round > 0 ? std::min(adaptation * stiffness_, most_stiffness) : stiffness_;
        break;
      }
      stiffness = std::min(adaptation * adaptation * stiffness, most_stiffness);
    }
    const Vector step = point.x - anchor.x;
    const Vector models = anchor.at.values + anchor.at.gradients.transpose().lazyProduct(step);
    const double most_left = Proposal::most_left * violation;
    proposal.blocked = !feasible && left > most_left && distance.penalty(models) > most_left;
    proposal.corrects = !feasible && violation > negligible * step.norm();
    proposal.residuals = residuals(anchor, anchor.multipliers);
    if (!proposal.blocked) {
      constexpr double safety = 1.5;  // Powell's rule: the penalty is exact only above |λ|
      const Vector sizes = point.multipliers.cwiseAbs();
      merit_.weights = (safety * sizes).cwiseMax((merit_.weights + sizes) / 2);
      if (const Residuals renewed = residuals(anchor, point.multipliers);
          renewed.largest() < proposal.residuals.largest()) {
        proposal.residuals = renewed;
        anchor.multipliers = point.multipliers;
      }
    }
    proposal.gain = merit_(anchor.at.values) - merit_(models);
    proposal.x = std::move(point.x);
    proposal.multipliers = std::move(point.multipliers);
    return solved;
  }

  [[nodiscard]] Residuals residuals(const Anchor& anchor, VectorIn multipliers) const {
    return problem_.scaling().residuals(problem_.projector(), anchor, multipliers,
                                        anchor.at.gradients);
  }

  /// 1/(∇g_iᵀD⁻¹∇g_i): under this σ_i a step would halve the violation. D is the matrix's diagonal
  /// or, with a factor, all of it.
  [[nodiscard]] Vector natural_penalties(const Anchor& anchor, const EvaluationBuffer& at) {
    if (uses_factor()) {
      Vector penalties = problem_.scaling().inverse_slopes(anchor).cwiseAbs2();
      for (Index i = 0; i < penalties.size(); ++i) {
        const double response = at.gradients.col(i + 1).squaredNorm();
        penalties[i] *= response > 0 ? anchor.at.gradients.col(i + 1).squaredNorm() / response : 1;
      }
      return penalties;
    }
    const Vector& diagonal = parts().diagonal;
    const Vector inverses = diagonal.cwiseInverse();
    Vector penalties = diagonal.maxCoeff() * problem_.scaling().inverse_slopes(anchor).cwiseAbs2();
    for (Index i = 0; i < penalties.size(); ++i) {
      penalties[i] =
          std::min(penalties[i], 1 / anchor.at.gradients.col(i + 1).cwiseAbs2().dot(inverses));
    }
    return penalties;
  }

  SampledProblem& problem_;
  ProximalStep& proximal_step_;
  SampleSet& samples_ = problem_.samples();
  const Shape& shape_ = problem_.shape();
  std::vector<std::int64_t> batch_ = samples_.equal_sizes(curvature_batch);
  bool has_linear_rows_ = problem_.facts().has_linear_rows;
  InteriorSubproblem interior_{problem_};
  HessianMatrix matrix_{problem_.host()};
  Vector columns_;  ///< their stiffness
  MeritFunction merit_{shape_, Vector::Zero(shape_.constraint_count())};
  std::deque<Vector> recent_values_;
  Vector last_move_;
  Vector changes_;          ///< of each variable's slopes, in all. Only on a polyhedron
  int moves_ = 0;           ///< since the last cold restart
  double stiffness_ = 1e4;  ///< at first so that one solve leaves a negligible violation
  double radius_ = 1;
};

}  // namespace pmqs::pmqsopt

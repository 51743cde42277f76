#pragma once

#include <cmath>
#include <utility>

#include "pmqs/shape.hpp"
#include "pmqs/solver.hpp"
#include "pmqs/symmetric.hpp"

namespace pmqs::apg {

template <class Expression>
double length(const Eigen::MatrixBase<Expression>& vector) {
  return std::sqrt(wide_sum(vector.cwiseAbs2()));
}

/// φ and what goes with it at one point.
struct Iterate {
  Vector x;
  Vector pull;  ///< (Σ₀ + αI)d, unless Σ₀ is scalar
  Vector gradient;
  Vector multipliers;
  double value = 0;
  double value_size = 0;     ///< of the terms of φ, which sets its rounding error
  double gradient_size = 0;  ///< likewise
  double distance = 0;       ///< ‖d‖
};

/// φ of (5.2) along a path of points. A concave q_i rises by at most ‖∇q_i‖ for each unit of the
/// path, so a constraint with slack is left out until the path is long enough to have used it up.
class MeritFunction {
 public:
  /// Starts a path at the center. The subproblem must outlive the calls that follow.
  void bind(const Subproblem& subproblem) {
    subproblem_ = &subproblem;
    norms_.resize(subproblem.gradients.cols());
    for (Index k = 0; k < norms_.size(); ++k) {
      norms_[k] = length(subproblem.gradients.col(k));
    }
    slack_until_.setZero(subproblem.multipliers.size());
    step_.setZero(subproblem.center.size());
    path_ = 0;
  }

  /// Fills in `at` from its x.
  void evaluate(Iterate& at) {
    move_to(at.x);
    if (!is_scalar(subproblem_->curvatures[0])) {
      at.pull = subproblem_->proximal_weight * step_;
      add_product(subproblem_->curvatures[0], step_, 1, at.pull);
    }
    complete(at);
  }

  /// Evaluates at last + momentum·(last − before), which needs no new product with Σ₀.
  void extrapolate(const Iterate& before, const Iterate& last, double momentum, Iterate& at) {
    at.x = last.x + momentum * (last.x - before.x);
    move_to(at.x);
    if (!is_scalar(subproblem_->curvatures[0])) {
      at.pull = last.pull + momentum * (last.pull - before.pull);
    }
    complete(at);
  }

 private:
  void move_to(const Vector& x) {
    // With few constraints, measuring the path costs more than it saves.
    path_ += slack_until_.size() > 2 ? length(x - subproblem_->center - step_) : infinity;
    step_ = x - subproblem_->center;
  }

  void complete(Iterate& at) {
    const auto objective = subproblem_->gradients.col(0);
    const Symmetric& curvature = subproblem_->curvatures[0];
    at.distance = length(step_);
    if (is_scalar(curvature)) {
      const double weight = subproblem_->proximal_weight + curvature.scalar;
      at.value = dot(objective, step_) + weight * at.distance * at.distance / 2;
      at.gradient = objective + weight * step_;
    } else {
      at.value = wide_sum((objective + 0.5 * at.pull).cwiseProduct(step_));
      at.gradient = objective + at.pull;
    }
    at.gradient_size = norms_[0];
    at.value_size = std::abs(at.value) + at.gradient_size * at.distance;
    at.multipliers.setZero(slack_until_.size());
    double stretch = 0;
    for (Index i = 0; i < slack_until_.size(); ++i) {
      if (!(path_ < slack_until_[i])) {
        add_penalty(i, at);
        stretch += at.multipliers[i] * subproblem_->curvatures[i + 1].scalar;
      }
    }
    if (stretch != 0) {
      at.gradient += stretch * step_;
    }
  }

  /// Leaves out of the gradient what the scalar part of Σ_i adds.
  void add_penalty(Index i, Iterate& at) {
    const auto slope = subproblem_->gradients.col(i + 1);
    Symmetric rest = subproblem_->curvatures[i + 1];
    const double scalar = std::exchange(rest.scalar, 0);
    double bend = scalar * at.distance * at.distance;
    if (!is_scalar(rest)) {
      bent_.setZero(step_.size());
      add_product(rest, step_, 1, bent_);
      bend += dot(bent_, step_);
    }
    const double offset = subproblem_->constraint_values[i];
    const double model = offset + (at.distance == 0 ? 0 : dot(slope, step_)) + bend / 2;
    const double multiplier = at.multipliers[i] = subproblem_->updated_multiplier(i, model);
    if (multiplier == 0) {
      if (is_scalar(rest) && scalar <= 0) {
        const double slack = -model - subproblem_->multipliers[i] / subproblem_->penalties[i];
        slack_until_[i] = path_ + slack / (norms_[i + 1] - scalar * at.distance);
      }
      return;
    }
    const double penalty = multiplier * multiplier / (2 * subproblem_->penalties[i]);
    const double force = std::abs(multiplier) * norms_[i + 1];
    at.value += penalty;
    at.value_size += penalty + std::abs(multiplier * offset) + force * at.distance;
    at.gradient_size += force;
    if (is_scalar(rest)) {
      at.gradient += multiplier * slope;
    } else {
      at.gradient += multiplier * (slope + bent_);
    }
  }

  const Subproblem* subproblem_ = nullptr;
  Vector norms_;        ///< ‖c₀‖, then the ‖c_i‖
  double path_ = 0;     ///< its length so far
  Vector slack_until_;  ///< μ_i is 0 while the path is shorter than this
  Vector step_;         ///< d
  Vector bent_;         ///< Σ_i d, less its scalar part
};

}  // namespace pmqs::apg

#pragma once

#include <vector>

#include "pmqs/quadratic/programme.hpp"

namespace pmqs::quadratic {

/// Mehrotra's predictor-corrector steps, from x = 0, which need not be feasible. They suit a
/// programme whose solution and cost are about 1 in size.
class CentralPath {
 public:
  CentralPath(KktSystem& system, const Programme& programme)
      : system_(system),
        programme_(programme),
        point_(Vector::Zero(system.size())),
        sides_(system.size(), Side::neither) {
    std::vector<double> offsets;
    for (Index k = 0; k < point_.size(); ++k) {
      if (is_fixed(k)) {
        point_[k] = k < n_ ? programme.lower[k] : 0;
        sides_[k] = Side::lower;
        continue;
      }
      for (const auto& [sign, bound] :
           {std::pair(-1.0, programme.lower[k]), {1.0, programme.upper[k]}}) {
        if (std::isfinite(bound)) {
          bounds_.push_back({k, sign});
          offsets.push_back(sign * bound);
        }
      }
    }
    offsets_ = VectorView(offsets.data(), std::ssize(offsets));
    slacks_ = offsets_.max(1);
    duals_ = slacks_.inverse();
    point_.tail(programme.rows()) = signed_sums(duals_).tail(programme.rows());
    measure();
  }

  /// (x, y)
  [[nodiscard]] const Vector& point() const { return point_; }
  /// The mean product of a slack and its multiplier.
  [[nodiscard]] double gap() const { return bounds_.empty() ? 0 : (slacks_ * duals_).mean(); }
  /// The share of the first point's errors in the equations that the steps have left.
  [[nodiscard]] double infeasibility() const { return infeasibility_; }
  /// The largest error in those equations, which rounding may have raised again.
  [[nodiscard]] double residual() const {
    const Vector gradient = image_ + signed_sums(duals_);
    double largest = bounds_.empty() ? 0 : errors_.abs().min((errors_ / slacks_).abs()).maxCoeff();
    for (Index k = 0; k < point_.size(); ++k) {
      if (is_fixed(k) == (k >= n_)) {
        largest =
            std::max(largest, std::abs(k < n_ ? gradient[k] : image_[k] - programme_.lower[k]));
      }
    }
    return largest;
  }
  /// The bounds whose slacks fell faster than their multipliers, which does not depend on any unit.
  [[nodiscard]] const std::vector<Side>& sides() const { return sides_; }

  /// Returns false, and stays, if rounding errors have spoilt the step.
  bool step() {
    if (!linearise()) {
      return false;
    }
    const Step affine = direction(-slacks_ * duals_);
    const double reach = std::min(1.0, longest(affine));
    const double reached =
        bounds_.empty()
            ? 0
            : ((slacks_ + reach * affine.slacks) * (duals_ + reach * affine.duals)).mean();
    const double target = bounds_.empty() ? 0 : gap() * std::pow(reached / gap(), 3);
    // The affine step's second-order term misleads where that step is blocked early.
    const double trust = std::min(1.0, 10 * reach * reach);
    const Step step = direction(target - slacks_ * duals_ - trust * affine.slacks * affine.duals);
    const double length = std::min(1.0, 0.995 * longest(step));
    if (!all_finite(step.point) || !step.duals.allFinite()) {
      return false;
    }
    guess_sides(step);
    point_ += length * step.point;
    slacks_ += length * step.slacks;
    duals_ += length * step.duals;
    infeasibility_ *= 1 - length;
    measure();
    return true;
  }

 private:
  using Array = Eigen::ArrayXd;

  /// sign · value + slack = offset
  struct Bound {
    Index owner;
    double sign;
  };
  struct Step {
    Vector point;
    Array slacks;
    Array duals;
  };

  [[nodiscard]] bool is_fixed(Index k) const { return programme_.lower[k] == programme_.upper[k]; }

  [[nodiscard]] Vector signed_sums(const Array& by_bound) const {
    Vector sums = Vector::Zero(point_.size());
    for (Index b = 0; const auto& [owner, sign] : bounds_) {
      sums[owner] += sign * by_bound[b++];
    }
    return sums;
  }
  [[nodiscard]] Array signed_entries(const Vector& by_owner) const {
    return Array::NullaryExpr(
        slacks_.size(), [&](Index b) { return bounds_[b].sign * by_owner[bounds_[b].owner]; });
  }

  void measure() {
    image_ = programme_.image(system_, point_);
    errors_ = offsets_ - signed_entries(programme_.bounded(point_, image_)) - slacks_;
  }

  bool linearise() {
    stiffness_.setZero(point_.size());
    for (Index b = 0; b < slacks_.size(); ++b) {
      stiffness_[bounds_[b].owner] += duals_[b] / slacks_[b];
    }
    Vector diagonal = programme_.diagonal;
    Vector is_used(point_.size());
    for (Index k = 0; k < point_.size(); ++k) {
      const bool is_barred = stiffness_[k] > 0;
      is_used[k] = (k < n_ ? !is_fixed(k) : is_fixed(k) || is_barred) ? 1 : 0;
      diagonal[k] += k >= n_ && is_barred ? 1 / stiffness_[k] : stiffness_[k];
    }
    return system_.factor(diagonal, is_used);
  }

  /// The Newton step that changes each product of a slack and its multiplier by `changes`.
  [[nodiscard]] Step direction(const Array& changes) const {
    // The multipliers' signed sum becomes `pulls` plus the stiffness times the change of the value.
    const Vector pulls = signed_sums(duals_ + (changes - duals_ * errors_) / slacks_);
    Vector right = -image_ - pulls;
    for (Index k = n_; k < right.size(); ++k) {
      right[k] = stiffness_[k] > 0 ? (point_[k] - pulls[k]) / stiffness_[k]
                 : is_fixed(k)     ? programme_.lower[k] - image_[k]
                                   : 0;
    }
    Step step{system_.solve(right, 1), {}, {}};
    Vector moves = step.point;
    for (Index k = n_; k < moves.size(); ++k) {
      moves[k] = stiffness_[k] > 0 ? right[k] + step.point[k] / stiffness_[k] : 0;
    }
    step.slacks = errors_ - signed_entries(moves);
    step.duals = (changes - duals_ * step.slacks) / slacks_;
    return step;
  }

  [[nodiscard]] double longest(const Step& step) const {
    const double steepest = bounds_.empty() ? 0
                                            : std::min((step.slacks / slacks_).minCoeff(),
                                                       (step.duals / duals_).minCoeff());
    return steepest < 0 ? -1 / steepest : std::numeric_limits<double>::infinity();
  }

  void guess_sides(const Step& step) {
    for (const Bound& bound : bounds_) {
      sides_[bound.owner] = Side::neither;
    }
    for (Index b = 0; const auto& [owner, sign] : bounds_) {
      if (step.slacks[b] / slacks_[b] < step.duals[b] / duals_[b]) {
        sides_[owner] = sign < 0 ? Side::lower : Side::upper;
      }
      ++b;
    }
  }

  KktSystem& system_;
  const Programme& programme_;
  Index n_ = programme_.variables();
  Vector point_;
  std::vector<Side> sides_;
  std::vector<Bound> bounds_;
  Array offsets_;
  Array slacks_;
  Array duals_;
  double infeasibility_ = 1;
  // At the present point.
  Vector image_;
  Array errors_;
  Vector stiffness_;  ///< Σ dual/slack over each owner's bounds
};

}  // namespace pmqs::quadratic

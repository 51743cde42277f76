#pragma once

#include <cmath>
#include <vector>

#include "../proximal_step.hpp"
#include "landscape.hpp"
#include "pmqs/random.hpp"

namespace pmqs::pmqsopt {

/// PMQSopt steps on small batches, with the variance reduced by an anchor x̃:
///   gradients  batch(x) − batch(x̃) + exact(x̃)
///   values     the same, less the batch's error in the linear term, which leaves noise of second
///   order.
///
/// Two measurements set the steps. The smoothness L bounds one step: α ≥ L. The noise
/// ν = Var(Δ) / Δᵀ(x − x̃), of the batch's change Δ of the Lagrangian's gradient, bounds their
/// drift: α(1 − momentum) ≥ ν.
class Epoch {
 public:
  Epoch(Landscape& landscape, ProximalStep& proximal_step)
      : landscape_(landscape),
        population_(landscape.population()),
        proximal_step_(proximal_step),
        estimate_(landscape.shape()),
        at_anchor_(landscape.shape()),
        steepest_(landscape.shape().dimension) {
    Random random(1);
    for (double& entry : steepest_) {
      entry = random.normal();
    }
  }

  /// Whether the population is large enough to be split into batches.
  [[nodiscard]] bool is_possible() const {
    return population_.size() >= 1000 && !landscape_.seeks_feasibility();
  }

  /// In evaluations, with the pass at its end.
  [[nodiscard]] std::int64_t cost() const { return 21 * population_.size() / 10; }

  /// Measures L, and ν along the last move. Returns how many plain gradient steps an epoch is
  /// worth.
  double prepare(const Anchor& anchor, const Vector& last_move) {
    plan_batches();
    measure_smoothness(anchor, 0.1 * last_move.norm());
    point_.x = anchor.x - last_move;
    landscape_.projector().project(point_.x);
    variance_ = alignment_ = 0;
    change_.resize(0);
    for (int probe = 0; probe < 8; ++probe) {
      compare(anchor, {population_.fresh_draw(), sizes_});
      track_noise(1);
    }
    set_step();
    return steps_ * smoothness_ / (weights_.proximal * (1 - momentum_));
  }

  void begin(const Anchor& anchor, Vector x, Vector multipliers) {
    point_ = {std::move(x), std::move(multipliers)};
    previous_ = point_.x;
    mean_ = point_;
    taken_ = 0;
    inverse_squares_ = landscape_.inverse_slopes(anchor).cwiseAbs2();
  }

  /// Returns true when the epoch is over.
  bool step(const Anchor& anchor) {
    previous_ = point_.x + momentum_ * (point_.x - previous_);
    std::swap(previous_, point_.x);
    landscape_.projector().project(point_.x);
    const Batch batch{population_.fresh_draw(), sizes_};
    compare(anchor, batch);
    track_noise(1 - 4.0 / steps_);
    set_step();

    estimate_.values += anchor.at.values;
    estimate_.gradients += anchor.at.gradients;
    for (Index k = 1; k < estimate_.values.size(); ++k) {
      estimate_.values[k] +=
          (anchor.at.gradients.col(k) - at_anchor_.gradients.col(k)).dot(offset_);
    }
    weights_.penalties = (stiffness * weights_.proximal) * inverse_squares_;
    proximal_step_.take(point_, estimate_, batch, weights_);

    const double share = 1 / std::max(++taken_ - steps_ / 2, 1.0);
    mean_.x += share * (point_.x - mean_.x);
    mean_.multipliers += share * (point_.multipliers - mean_.multipliers);
    return taken_ >= steps_;
  }

  /// The mean of the epoch's second half.
  [[nodiscard]] const PrimalDual& outcome() const { return mean_; }

  /// An epoch that made things worse halves the steps; each good one lengthens them again.
  void judge(bool improved) { caution_ = improved ? std::max(caution_ / 1.3, 1.0) : 2 * caution_; }

 private:
  /// σ_i ‖∇g_i‖² / α. Momentum would make the multipliers oscillate if it were below 1.
  static constexpr double stiffness = 4;

  /// Half a pass of samples, in so few steps that their O(n) work stays small. Strata share a batch
  /// by the roots of their sizes, between equal and proportional shares.
  void plan_batches() {
    const auto size = static_cast<double>(population_.size());
    const double samples = size / 2;
    steps_ = std::floor(
        std::clamp(std::min(50 * size / landscape_.shape().dimension, samples / 16), 30.0, 300.0));
    double roots = 0;
    for (const std::int64_t count : population_.counts()) {
      roots += std::sqrt(count);
    }
    sizes_.clear();
    probe_sizes_.clear();
    for (const std::int64_t count : population_.counts()) {
      const double share = std::sqrt(count) / roots;
      sizes_.push_back(std::max<std::int64_t>(std::llround(share * samples / steps_), 1));
      probe_sizes_.push_back(
          std::max<std::int64_t>(std::llround(share * size / 100), sizes_.back()));
    }
  }

  /// Power iterations on differences of gradients, which go on from epoch to epoch.
  void measure_smoothness(const Anchor& anchor, double radius) {
    const Batch batch{population_.fresh_draw(), probe_sizes_};
    population_.estimator().estimate(anchor.x, batch, at_anchor_.view());
    const int rounds = smoothness_ > 0 ? 2 : 5;
    smoothness_ /= 4;
    for (int round = 0; round < rounds; ++round) {
      point_.x = anchor.x + radius * steepest_.normalized();
      landscape_.projector().project(point_.x);
      subtract_anchor(anchor, batch);
      if (const double change = change_.norm(); change > 0) {
        smoothness_ = std::max(smoothness_, change / offset_.norm());
        steepest_ = change_;
      }
    }
  }

  /// Leaves batch(x) − batch(x̃) in `estimate_`, and Δ in `change_`.
  void compare(const Anchor& anchor, Batch batch) {
    population_.estimator().estimate(anchor.x, batch, at_anchor_.view());
    subtract_anchor(anchor, batch);
  }

  void subtract_anchor(const Anchor& anchor, Batch batch) {
    population_.estimator().estimate(point_.x, batch, estimate_.view());
    estimate_.values -= at_anchor_.values;
    estimate_.gradients -= at_anchor_.gradients;
    offset_ = point_.x - anchor.x;
    std::swap(change_, earlier_change_);
    change_.resize(offset_.size());
    lagrangian_gradient(estimate_.gradients, anchor.multipliers, change_);
  }

  /// Successive Δ differ by noise, and by oscillation. Either calls for shorter steps.
  void track_noise(double memory) {
    if (earlier_change_.size() > 0) {
      variance_ = memory * variance_ + (change_ - earlier_change_).squaredNorm() / 2;
      alignment_ = memory * alignment_ + std::abs(change_.dot(offset_));
    }
  }

  /// The momentum must die away several times within the epoch.
  void set_step() {
    const double noise = alignment_ > 0 ? 1.5 * variance_ / alignment_ : 0;
    const double proximal = smoothness_ + noise;
    weights_.proximal = caution_ * proximal;
    momentum_ = proximal > 0 ? std::max(1 - std::max(noise / proximal, 8 / steps_), 0.0) : 0;
  }

  Landscape& landscape_;
  Population& population_;
  ProximalStep& proximal_step_;
  std::vector<std::int64_t> sizes_;
  std::vector<std::int64_t> probe_sizes_;
  double steps_ = 0;
  double taken_ = 0;
  double smoothness_ = 0;  ///< L
  double variance_ = 0;
  double alignment_ = 0;
  double caution_ = 1;
  double momentum_ = 0;
  StepWeights weights_{.penalties = {}, .drops_curvature = true};
  Vector inverse_squares_;  ///< 1/‖∇g_i‖²
  PrimalDual point_;
  PrimalDual mean_;
  Vector previous_;
  EvaluationBuffer estimate_;
  EvaluationBuffer at_anchor_;
  Vector offset_;  ///< x − x̃
  Vector change_;  ///< Δ
  Vector earlier_change_;
  Vector steepest_;
};

}  // namespace pmqs::pmqsopt

#pragma once

#include <cmath>
#include <initializer_list>
#include <vector>

#include "../proximal_step.hpp"
#include "landscape.hpp"
#include "trial_points.hpp"

namespace pmqs::pmqsopt {

/// PMQSopt steps on small batches, with the variance reduced by an anchor x̃. Each function is its
/// exact linear model at x̃ plus the batch's remainder, which leaves noise of second order in the
/// values and of first order in the gradients.
///
/// Two measurements set the steps. The smoothness L bounds one step: α ≥ L. The noise
/// ν = Var(Δ) / Δᵀ(x − x̃), of the batch's change Δ of the Lagrangian's gradient, bounds their
/// drift: α(1 − momentum) ≥ ν.
///
/// Several ranks split each batch and step by themselves. The anchor is of all rows, so their steps
/// have the same fixed point whichever rows they hold. A few times an epoch they average.
class Epoch {
 public:
  Epoch(Landscape& landscape, ProximalStep& proximal_step, Team& team)
      : landscape_(landscape),
        population_(landscape.population()),
        proximal_step_(proximal_step),
        team_(team),
        estimate_(landscape.shape()) {
    Random random(1);
    steepest_ = normal_vector(random, landscape.shape().dimension);
  }

  /// Whether the population is large enough to be split into batches.
  [[nodiscard]] bool is_possible() const {
    return population_.size() >= std::max(1000.0, 2 * fewest_steps * smallest_batch()) &&
           !landscape_.seeks_feasibility();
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
    constexpr int probes = 8;
    const std::uint64_t first_draw = population_.fresh_draw(probes);
    apart(
        [&] {
          for (int probe = 0; probe < probes; ++probe) {
            compare(anchor, {first_draw + probe, sizes_});
            track_noise(anchor, 1);
          }
        },
        {});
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

  /// One step, or on several ranks a round of them. Returns true when the epoch is over.
  bool step(const Anchor& anchor) {
    if (team_.size() == 1) {
      take_step(anchor, population_.fresh_draw());
      return taken_ >= steps_;
    }
    const int count = static_cast<int>(std::min(std::ceil(steps_ / rounds_apart), steps_ - taken_));
    const std::uint64_t first_draw = population_.fresh_draw(count);
    apart(
        [&] {
          for (int k = 0; k < count; ++k) {
            take_step(anchor, first_draw + k);
          }
        },
        {&point_.x, &point_.multipliers, &previous_, &mean_.x, &mean_.multipliers});
    landscape_.projector().project(mean_.x);  // a mean of points on a bound may round beyond it
    set_step();
    return taken_ >= steps_;
  }

  /// The mean of the epoch's second half.
  [[nodiscard]] const PrimalDual& outcome() const { return mean_; }

  /// An epoch that made things worse halves the steps; each good one lengthens them again.
  void judge(bool improved) { caution_ = improved ? std::max(caution_ / 1.3, 1.0) : 2 * caution_; }

  void keep_state(State& state) {
    state(sizes_, probe_sizes_, steps_, taken_, smoothness_, variance_, alignment_, caution_,
          momentum_, weights_.proximal, inverse_squares_, point_, mean_, previous_, change_,
          earlier_change_, steepest_);
  }

 private:
  /// σ_i ‖∇g_i‖² / α. Momentum would make the multipliers oscillate if it were below 1.
  static constexpr double stiffness = 4;
  static constexpr double fewest_steps = 30;
  /// How often the ranks' points are averaged in an epoch.
  static constexpr double rounds_apart = 4;

  [[nodiscard]] double ranks() const { return static_cast<double>(team_.size()); }

  /// Several ranks draw at least a sample each from every stratum.
  [[nodiscard]] double smallest_batch() const {
    return team_.size() == 1 ? 1 : ranks() * static_cast<double>(population_.counts().size());
  }

  void take_step(const Anchor& anchor, std::uint64_t draw) {
    wide_assign(previous_, point_.x + momentum_ * (point_.x - previous_));
    std::swap(previous_, point_.x);
    landscape_.projector().project(point_.x);
    const Batch batch{draw, sizes_};
    compare(anchor, batch);
    track_noise(anchor, 1 - 4.0 / steps_);
    set_step();

    estimate_.values += anchor.at.values;
    for (Index k = 0; k < estimate_.values.size(); ++k) {
      const auto slope = anchor.at.gradients.col(k);
      wide_assign(estimate_.gradients.col(k), estimate_.gradients.col(k) + slope);
      // The step does not use the objective's value.
      estimate_.values[k] += k == 0 ? 0 : wide_sum(slope.cwiseProduct(point_.x - anchor.x));
    }
    weights_.penalties = (stiffness * weights_.proximal) * inverse_squares_;
    proximal_step_.take(point_, estimate_, batch, weights_);

    if (++taken_ > steps_ / 2) {
      const double share = 1 / std::max(taken_ - steps_ / 2, 1.0);
      wide_assign(mean_.x, mean_.x + share * (point_.x - mean_.x));
      mean_.multipliers += share * (point_.multipliers - mean_.multipliers);
    }
  }

  /// Runs `task` on each rank, and then averages the measured noise and the `vectors`.
  template <class Task>
  void apart(const Task& task, std::initializer_list<Vector*> vectors) {
    if (team_.size() == 1) {
      task();
      return;
    }
    Index size = 2;
    for (const Vector* vector : vectors) {
      size += vector->size();
    }
    Vector outcome(size);
    const auto work = [&] {
      task();
      outcome[0] = variance_;
      outcome[1] = alignment_;
      for (double* next = outcome.data() + 2; const Vector* vector : vectors) {
        next = std::copy_n(vector->data(), vector->size(), next);
      }
    };
    team_.work_apart(work, outcome);
    variance_ = outcome[0];
    alignment_ = outcome[1];
    for (const double* next = outcome.data() + 2; Vector * vector : vectors) {
      *vector = VectorView(next, vector->size());
      next += vector->size();
    }
    change_.resize(0);
  }

  /// Half a pass of samples, in so few steps that their O(n) work stays small. Strata share a batch
  /// by the roots of their sizes, between equal and proportional shares.
  void plan_batches() {
    const auto size = static_cast<double>(population_.size());
    const double samples = size / 2;
    steps_ = std::floor(std::clamp(std::min(50 * size / landscape_.shape().dimension,
                                            samples / std::max(16.0, 2 * smallest_batch())),
                                   fewest_steps, 300.0));
    double roots = 0;
    for (const std::int64_t count : population_.counts()) {
      roots += std::sqrt(count);
    }
    sizes_.clear();
    probe_sizes_.clear();
    for (const std::int64_t count : population_.counts()) {
      const double share = std::sqrt(count) / roots;
      sizes_.push_back(std::max<std::int64_t>(std::llround(share * samples / steps_ / ranks()), 1));
      probe_sizes_.push_back(
          std::max<std::int64_t>(std::llround(share * size / 100), sizes_.back()));
    }
  }

  /// Power iterations on differences of gradients, which go on from epoch to epoch.
  void measure_smoothness(const Anchor& anchor, double radius) {
    const Batch batch{population_.fresh_draw(), probe_sizes_};
    const int rounds = smoothness_ > 0 ? 2 : 5;
    smoothness_ /= 4;
    for (int round = 0; round < rounds; ++round) {
      point_.x = anchor.x + radius * steepest_.normalized();
      landscape_.projector().project(point_.x);
      compare(anchor, batch);
      if (const double change = change_.norm(); change > 0) {
        smoothness_ = std::max(smoothness_, change / (point_.x - anchor.x).norm());
        steepest_ = change_;
      }
    }
  }

  /// Leaves the batch's remainders in `estimate_`, and Δ in `change_`.
  void compare(const Anchor& anchor, Batch batch) {
    population_.estimator().estimate_remainders(point_.x, anchor.x, batch, estimate_.view());
    std::swap(change_, earlier_change_);
    change_.resize(point_.x.size());
    lagrangian_gradient(estimate_.gradients, anchor.multipliers, change_);
  }

  /// Successive Δ differ by noise, and by oscillation. Either calls for shorter steps.
  void track_noise(const Anchor& anchor, double memory) {
    if (earlier_change_.size() > 0) {
      variance_ = memory * variance_ + wide_sum((change_ - earlier_change_).cwiseAbs2()) / 2;
      alignment_ =
          memory * alignment_ + std::abs(wide_sum(change_.cwiseProduct(point_.x - anchor.x)));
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
  Team& team_;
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
  Vector change_;  ///< Δ
  Vector earlier_change_;
  Vector steepest_;
};

}  // namespace pmqs::pmqsopt

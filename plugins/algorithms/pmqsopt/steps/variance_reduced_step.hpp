#pragma once

#include "pmqsopt/steps/step.hpp"

namespace pmqs::pmqsopt {

/// An epoch of PMQSopt steps on small batches, with the variance reduced by the anchor x̃, as in
/// SVRG. Each function is its exact linear model at x̃ plus the batch's remainder, which leaves
/// noise of second order in the values and of first order in the gradients.
///
/// Two measurements set the steps. The smoothness L bounds one step: α ≥ L. The noise
/// ν = Var(Δ) / Δᵀ(x − x̃), of the batch's change Δ of the Lagrangian's gradient, bounds their
/// drift: α(1 − momentum) ≥ ν.
///
/// Several ranks split each batch and step by themselves. The anchor is of all rows, so their steps
/// have the same fixed point whichever rows they hold. A few times an epoch they average.
class VarianceReducedStep final : public Step {
 public:
  using Step::Step;

  void begin() override { under_way_ = false; }
  [[nodiscard]] bool is_under_way() const override { return under_way_; }
  /// From now on it declines.
  void disable() { enabled_ = false; }

  Outcome take() override {
    if (!under_way_) {
      if (!is_worthwhile()) {
        return Outcome::declined;
      }
      begin_epoch();
    }
    const bool finite = problem_.stays_finite([&] { take_round(); });
    under_way_ = finite && taken_ < steps_;
    if (under_way_) {
      return Outcome::unfinished;
    }
    last_failed_ = !finite || !accept_mean();
    caution_ = last_failed_ ? setback * caution_ : std::max(caution_ / recovery, 1.0);
    return finite ? Outcome::taken : Outcome::not_finite;
  }

  void keep_state(State& state) override {
    state(enabled_, under_way_, last_failed_, sizes_, probe_sizes_, steps_, taken_, smoothness_,
          variance_, alignment_, caution_, momentum_, weights_.proximal, inverse_squares_, point_,
          mean_, previous_, change_, earlier_change_, steepest_);
  }

 private:
  static constexpr double least_reach = 10;   ///< in gradient steps, to beat two quasi-Newton steps
  static constexpr double fewest_steps = 30;  ///< leave room for momentum, and for a mean
  static constexpr double most_steps = 300;   ///< each has its fixed costs
  static constexpr double stiffness = 4;   ///< σ_i ‖∇g_i‖² / α; below 1, momentum makes λ oscillate
  static constexpr double setback = 2;     ///< of α, after an epoch that made things worse
  static constexpr double recovery = 1.3;  ///< after a good one; slower, so that few epochs fail

  [[nodiscard]] double ranks() const { return static_cast<double>(team_.size()); }

  /// Several ranks draw at least a sample each from every stratum.
  [[nodiscard]] double smallest_batch() const {
    return team_.size() == 1 ? 1 : ranks() * static_cast<double>(samples_.counts().size());
  }

  /// Of one batch, in samples.
  [[nodiscard]] double calls_cost() const {
    return shape_.call_cost * static_cast<double>(shape_.strata.size());
  }

  /// Measures L and ν if an epoch is possible at all, and says whether it would go far enough.
  bool is_worthwhile() {
    // In tenths of a pass: the batches, the probes, the anchor.
    const std::int64_t cost = samples_.shortcuts_at(anchor_).keeps_margins ? 16 : 21;
    const bool possible =
        enabled_ && model_.moves() >= 2 && !model_.keeps_inside() &&
        !problem_.seeks_feasibility() &&
        samples_.size() >=
            std::max(policy::fewest_samples,
                     2 * fewest_steps * std::max(smallest_batch(), calls_cost() / 2)) &&
        problem_.can_afford(cost * samples_.size() / 10);
    return possible && problem_.stays_finite([&] {
      plan_batches();
      measure_smoothness();
      measure_noise();
    }) && steps_ * smoothness_ / (weights_.proximal * (1 - momentum_)) >= least_reach;
  }

  /// It starts with the quasi-Newton step, unless that may have spoilt the last epoch.
  void begin_epoch() {
    const double share = last_failed_ ? 0 : model_.trusted_share(anchor_, proposal_.x);
    mean_ = point_ = {anchor_.x + share * (proposal_.x - anchor_.x), anchor_.multipliers};
    previous_ = point_.x;
    taken_ = 0;
    inverse_squares_ = scaling_.inverse_slopes(anchor_).cwiseAbs2();
  }

  /// One step, or on several ranks those up to their next mean.
  void take_round() {
    if (team_.size() == 1) {
      take_step(samples_.fresh_draw());
      return;
    }
    constexpr double rounds = 4;  // in an epoch: few messages, yet the ranks stay close
    apart(static_cast<int>(std::min(std::ceil(steps_ / rounds), steps_ - taken_)),
          [&](std::uint64_t draw) { take_step(draw); },
          {&point_.x, &point_.multipliers, &previous_, &mean_.x, &mean_.multipliers});
    problem_.projector().project(mean_.x);  // a mean of points on a bound may round beyond it
    set_step();
  }

  void take_step(std::uint64_t draw) {
    constexpr double windows = 4;  // in an epoch, over which ν is averaged: it changes as x moves
    wide_assign(previous_, point_.x + momentum_ * (point_.x - previous_));
    std::swap(previous_, point_.x);
    problem_.projector().project(point_.x);
    const Batch batch{draw, sizes_};
    compare(batch);
    track_noise(1 - windows / steps_);
    set_step();

    estimate_.values += anchor_.at.values;
    for (Index k = 0; k < estimate_.values.size(); ++k) {
      const auto slope = anchor_.at.gradients.col(k);
      wide_assign(estimate_.gradients.col(k), estimate_.gradients.col(k) + slope);
      // The step does not use the objective's value.
      estimate_.values[k] += k == 0 ? 0 : wide_sum(slope.cwiseProduct(point_.x - anchor_.x));
    }
    weights_.penalties = (stiffness * weights_.proximal) * inverse_squares_;
    work_.proximal_step.take(point_, estimate_, batch, weights_);

    if (++taken_ > steps_ / 2) {
      const double share = 1 / std::max(taken_ - steps_ / 2, 1.0);
      wide_assign(mean_.x, mean_.x + share * (point_.x - mean_.x));
      mean_.multipliers += share * (point_.multipliers - mean_.multipliers);
    }
  }

  /// Noise leaves the mean a little off the constraints, so a lower Lagrangian is enough.
  bool accept_mean() {
    constexpr double damping = 1e-3;  // slight, since an epoch goes far along flat directions
    Anchor next{mean_.x, mean_.multipliers, anchor_.at};
    if (!problem_.try_evaluate(next) || !problem_.is_in_funnel(next)) {
      return false;
    }
    const Vector rise = next.at.values - anchor_.at.values;
    const bool worse = model_.merit()(next.at.values) > model_.merit()(anchor_.at.values) &&
                       rise[0] + anchor_.multipliers.dot(rise.tail(rise.size() - 1)) > 0;
    if (!worse && next.x != anchor_.x) {
      model_.accept(anchor_, next, damping);
    }
    return !worse;
  }

  /// Each rank runs `task` on `count` fresh draws. They then average the noise and the `vectors`.
  template <class Task>
  void apart(int count, const Task& task, std::initializer_list<Vector*> vectors) {
    const std::uint64_t first_draw = samples_.fresh_draw(count);
    Index size = 2;
    for (const Vector* vector : vectors) {
      size += vector->size();
    }
    Vector outcome(size);
    const auto work = [&] {
      for (int k = 0; k < count; ++k) {
        task(first_draw + k);
      }
      outcome.head(2) << variance_, alignment_;
      for (double* next = outcome.data() + 2; const Vector* vector : vectors) {
        next = std::copy_n(vector->data(), vector->size(), next);
      }
    };
    if (team_.size() == 1) {
      work();
      return;
    }
    team_.work_apart(work, outcome);
    variance_ = outcome[0];
    alignment_ = outcome[1];
    for (const double* next = outcome.data() + 2; Vector * vector : vectors) {
      *vector = VectorView(next, vector->size());
      next += vector->size();
    }
    change_.resize(0);
  }

  /// Half a pass of samples. Strata share a batch by the roots of their
  /// sizes, between equal and proportional shares.
  void plan_batches() {
    constexpr double entries = 20;      // of x that the steps may touch for each sample of a pass
    constexpr double least_batch = 16;  // a smaller one costs about as much
    constexpr double probes = 100;      // make a pass, so that measuring L costs little
    const auto size = static_cast<double>(samples_.size());
    const double samples = size / 2;
    steps_ = std::floor(
        std::clamp(std::min(entries * size / shape_.dimension,
                            samples / std::max({least_batch, 2 * smallest_batch(), calls_cost()})),
                   fewest_steps, most_steps));
    double roots = 0;
    for (const std::int64_t count : samples_.counts()) {
      roots += std::sqrt(count);
    }
    sizes_.clear();
    probe_sizes_.clear();
    for (const std::int64_t count : samples_.counts()) {
      const double share = std::sqrt(count) / roots;
      sizes_.push_back(std::max<std::int64_t>(std::llround(share * samples / steps_ / ranks()), 1));
      probe_sizes_.push_back(
          std::max<std::int64_t>(std::llround(share * size / probes), sizes_.back()));
    }
  }

  /// Power iterations on differences of gradients.
  void measure_smoothness() {
    constexpr double reach = 0.1;  // of the last move, so that L is that of the anchor
    constexpr double decay = 4;    // of the last L, the most: a batch can miss the steep rows
    constexpr int first_rounds = 5;
    constexpr int later_rounds = 2;  // they go on from the last epoch's direction
    if (steepest_.size() == 0) {
      Random random(1);
      steepest_ = normal_vector(random, shape_.dimension);
    }
    const double radius = reach * model_.last_move().norm();
    const Batch batch{samples_.fresh_draw(), probe_sizes_};
    const int rounds = smoothness_ > 0 ? later_rounds : first_rounds;
    smoothness_ /= decay;
    for (int round = 0; round < rounds; ++round) {
      point_.x = anchor_.x + radius * steepest_.normalized();
      problem_.projector().project(point_.x);
      compare(batch);
      if (const double change = change_.norm(); change > 0) {
        smoothness_ = std::max(smoothness_, change / (point_.x - anchor_.x).norm());
        steepest_ = change_;
      }
    }
  }

  /// Along the last move.
  void measure_noise() {
    constexpr int batches = 8;  // a rough ν will do, since the steps refine it
    point_.x = projected(problem_.projector(), anchor_.x - model_.last_move());
    variance_ = alignment_ = 0;
    change_.resize(0);
    const auto probe = [&](std::uint64_t draw) {
      compare({draw, sizes_});
      track_noise(1);
    };
    apart(batches, probe, {});
    set_step();
  }

  /// Leaves the batch's remainders in `estimate_`, and Δ in `change_`.
  void compare(Batch batch) {
    batch.shortcuts = samples_.shortcuts_at(anchor_);
    samples_.estimator().estimate_remainders(point_.x, anchor_.x, batch, estimate_.view());
    std::swap(change_, earlier_change_);
    change_.resize(point_.x.size());
    lagrangian_gradient(estimate_.gradients, anchor_.multipliers, change_);
  }

  /// Successive Δ differ by noise, and by oscillation. Either calls for shorter steps.
  void track_noise(double memory) {
    if (earlier_change_.size() > 0) {
      variance_ = memory * variance_ + wide_sum((change_ - earlier_change_).cwiseAbs2()) / 2;
      alignment_ =
          memory * alignment_ + std::abs(wide_sum(change_.cwiseProduct(point_.x - anchor_.x)));
    }
  }

  void set_step() {
    constexpr double safety = 1.5;  // on ν, which is only an estimate
    constexpr double decays = 8;    // of the momentum in an epoch, so that its second half settles
    const double noise = alignment_ > 0 ? safety * variance_ / alignment_ : 0;
    const double proximal = smoothness_ + noise;
    weights_.proximal = caution_ * proximal;
    momentum_ = proximal > 0 ? std::max(1 - std::max(noise / proximal, decays / steps_), 0.0) : 0;
  }

  Team& team_ = host_.team();
  bool enabled_ = true;
  bool under_way_ = false;
  bool last_failed_ = false;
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
  PrimalDual mean_;  ///< of the epoch's second half
  Vector previous_;
  EvaluationBuffer estimate_{shape_};
  Vector change_;  ///< Δ
  Vector earlier_change_;
  Vector steepest_;
};

}  // namespace pmqs::pmqsopt

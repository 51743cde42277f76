#pragma once

#include "../checks/saddle_check.hpp"
#include "../stream/redundant_equalities.hpp"
#include "unboundedness_test.hpp"

namespace pmqs::pmqsopt {

/// The solve for streams. Each stage evaluates many fresh samples once, at the last solution, and
/// pools them with all earlier ones. A small fixed sample, corrected to agree with that pool, then
/// stands for the problem in the stage's steps. A subclass says when to stop.
///
/// A *plain* stage has no correction. The first is one, and so is any that follows trouble, since
/// only a plain stage may find a problem infeasible or unbounded.
class StreamSolve : public Solve {
 public:
  using Solve::Solve;

  Verdict step() final {
    return phase_ == Phase::solving    ? Solve::step()
           : phase_ == Phase::checking ? check_stage()
                                       : draw_samples();
  }

  /// Later on, the answer is the last stage's solution, which rests on all the samples.
  void consider_anchor() final {
    if (stages_ == 0) {
      answer_with_anchor();
    }
  }

  void renew() final {
    phase_ = Phase::solving;
    stages_ = 0;
    margins_.setZero();
    samples_.resize(samples_.stage_size());
    Solve::renew();
  }

  void keep_state(State& state) final {
    const auto layout_3 =
        plan().tolerance > 0 ? Layout3::stream_to_residuals : Layout3::stream_to_gap;
    keep_any_layout(
        state, layout_3, [&] { take_up(take_up_layout_1(state)); },
        [&](State& newest) { keep_members(newest); });
  }

 protected:
  /// What a stage's anchor calls for.
  struct Need {
    enum Kind : std::uint8_t { steps, samples, nothing };
    Kind kind;
    double growth = 1;  ///< of the pool, that is likely to be enough for the end
  };

  /// `ends` if no more steps can be had.
  virtual Need need(bool ends) = 0;
  /// The distances by which the stage should aim inside the constraints.
  virtual Vector margins(const EvaluationBuffer& /*pooled*/, double /*worth*/) {
    return Vector::Zero(margins_.size());
  }
  /// At the first anchor of a stage.
  virtual void begin_solving() = 0;
  [[nodiscard]] virtual std::string advice() const = 0;
  virtual void take_up(const Layout1& /*saved*/) {}
  virtual void keep_stopping_state(State& state) = 0;

  FreshSample fresh_{samples_};
  /// One for each function, the objective's being 0. They are part of the anchor's values.
  Vector margins_ = Vector::Zero(samples_.shape().function_count());
  double earlier_worth_ = 0;    ///< of the pool, before the fresh samples
  bool is_overfitted_ = false;  ///< the stage's solution holds on its own samples only

 private:
  enum class Phase : std::uint8_t { solving, checking, sampling };

  static constexpr double most_samples = 1 << 27;
  static constexpr double usual_most_samples = 1 << 22;  ///< if the most would not be enough either
  /// A smaller sample may be infeasible, or have no minimiser, by chance.
  static constexpr std::int64_t telling_samples = 1 << 14;
  static constexpr int most_unsolved_stages = 3;

  void keep_members(State& state) {
    Solve::keep_state(state);
    state(phase_, stages_, unsolved_stages_, is_troubled_, is_overfitted_, fresh_, margins_,
          earlier_worth_, unboundedness_);
    if (phase_ == Phase::checking) {
      state(saddle_check_);
    }
    keep_stopping_state(state);
  }

  [[nodiscard]] bool is_telling() const {
    return !samples_.is_corrected() && samples_.size() >= telling_samples;
  }

  /// A kink in the expectation takes bundle steps, a few for each variable.
  [[nodiscard]] double most_passes() const {
    constexpr double usual = 100;
    constexpr double telling = 20;  // these start near their answer, if there is one
    constexpr double kinks = 5;
    return samples_.is_corrected() ? 2 * usual + kinks * static_cast<double>(anchor_.x.size())
           : is_telling()          ? telling
                                   : usual;
  }

  Verdict judge() final {
    const Status status = controller_.status();
    const bool ends =
        status == Status::converged || status == Status::stalled || stage_passes() >= most_passes();
    if (samples_.is_corrected() && has_run_away()) {
      return begin_sampling_after_trouble(best_x());
    }
    if (UnboundednessTest::has_escaped(work_) ||
        (is_telling() && ends && unboundedness_.detects(work_, tolerance_, true))) {
      return end_unbounded();
    }
    if (status == Status::blocked && !ends) {
      controller_.restore();
      return Verdict::running;
    }
    const Need needed = need(ends);
    if (needed.kind == Need::steps && !ends) {
      return Verdict::running;
    }
    if (needed.kind != Need::nothing && !samples_.is_corrected() && status == Status::converged &&
        samples_.size() <= telling_samples && saddle_check_.begin()) {
      phase_ = Phase::checking;
      return Verdict::running;
    }
    return finish_stage(needed);
  }

  /// A linear correction holds only nearby, and far off it can fall without bound.
  [[nodiscard]] bool has_run_away() const {
    constexpr double farthest = 30;  // in lengths of x
    return !std::isfinite(work_.problem.projector().diameter()) &&
           (anchor_.x - fresh_.x()).norm() >
               farthest * work_.problem.scaling().typical_length(fresh_.x());
  }

  Verdict judge_conflict(const std::string& conflict) final {
    if (is_telling() && !conflict.empty()) {
      return end_infeasible(conflict);
    }
    if (margins_.maxCoeff() > 0) {  // constraints that leave no room are loosened by as much
      samples_.shift(-2 * margins_);
      margins_ = -margins_;
      begin_stage(fresh_.x(), Restart::cold);
      begin_solving();
      return Verdict::running;
    }
    answer_with_anchor();
    return conflict.empty() && samples_.is_corrected() ? finish_stage(need(true))
                                                       : begin_sampling_after_trouble(anchor_.x);
  }

  Verdict check_stage() {
    const Finding finding = saddle_check_.step();
    phase_ = finding == Finding::open ? Phase::checking : Phase::solving;
    if (finding == Finding::refuted) {
      saddle_check_.hand_back();
      begin_solving();
    }
    return finding == Finding::upheld ? finish_stage(need(true)) : Verdict::running;
  }

  Verdict finish_stage(const Need& needed) {
    answer_with_anchor();
    if (needed.kind == Need::nothing) {
      return Verdict::converged;
    }
    if (needed.kind == Need::steps && samples_.is_corrected() &&
        ++unsolved_stages_ >= most_unsolved_stages) {
      return end(
          Verdict::finished,
          R"(The steps do not settle, however many samples they get. Variables of very different sizes do this, as do wrong gradients.)");
    }
    if (samples_.is_corrected()) {
      controller_.keep_to_bundle();  // only a kink of the expectation brings such a stage to them
    }
    const double worth = samples_.worth();
    if (worth >= usual_most_samples && needed.growth * worth > most_samples) {
      return end(Verdict::finished, advice());
    }
    // A stage that doubles the pool is the best judge of the gap, so the last one should.
    const double growth = std::clamp(needed.growth / (needed.growth > 3 ? 2 : 1), 2.0, 4.0);
    return begin_sampling(anchor_.x, (growth - 1) * worth);
  }

  Verdict begin_sampling_after_trouble(const Vector& x) {
    if (static_cast<double>(samples_.stage_size()) >= usual_most_samples) {
      return end(
          Verdict::finished,
          R"(The constraints block every step. They may leave no room: check them, or try another "start".)");
    }
    is_troubled_ = true;
    return begin_sampling(x, static_cast<double>(samples_.stage_size()));
  }

  Verdict begin_sampling(const Vector& x, double size) {
    ++stages_;
    fresh_.begin(x, anchor_.multipliers, size);
    phase_ = Phase::sampling;
    return Verdict::running;
  }

  Verdict draw_samples() {
    const std::vector<Index> left_out = samples_.left_out();
    const bool finite = work_.problem.stays_finite([&] {
      fresh_.take_group();
      if (fresh_.is_complete()) {
        choose_samples();
      }
    });
    if (finite && !fresh_.is_complete()) {
      return Verdict::running;
    }
    Vector x = fresh_.x();
    if (!finite) {
      constexpr double retreat = 0.1;  // of the way to the start; an edge is mostly near
      x += retreat * (work_.problem.scaling().origin() - x);
      margins_.setZero();
      samples_.resize(std::min<std::int64_t>(4 * samples_.stage_size(), usual_most_samples));
    }
    phase_ = Phase::solving;
    const bool forgets = std::exchange(is_troubled_, false) || samples_.left_out() != left_out;
    begin_stage(x, forgets ? Restart::cold : fitting_restart());
    begin_solving();
    return Verdict::running;
  }

  void choose_samples() {
    const Shape& shape = samples_.shape();
    const EvaluationBuffer pooled = is_troubled_ ? fresh_.mean() : pool();
    const double worth = earlier_worth_ + fresh_.size();
    samples_.leave_out(redundant_equalities(shape, fresh_, work_.problem.projector(),
                                            host_.provides("projector.separable")));
    if (!samples_.left_out().empty()) {
      controller_.forgo_variance_reduction();  // its batches would bring them back
    }
    margins_.setZero();
    if (is_troubled_) {
      samples_.grow();
    } else {
      samples_.resize(curvature_samples(worth));
      samples_.correct(fresh_.x(), pooled, worth);
      margins_ = margins(pooled, worth);
      samples_.shift(margins_);
    }
    is_overfitted_ = false;
    samples_.set_value_errors(fresh_.value_deviations() / std::sqrt(samples_.stage_size()));
  }

  /// A move of √(n/worth) carries that share of the samples across a kink, and so many samples show
  /// the change of the gradient as exactly as the pool shows the gradient. Where few samples have
  /// any curvature that is too few, and the last stage has shown it.
  [[nodiscard]] std::int64_t curvature_samples(double worth) const {
    constexpr double for_rare_events = 128;  // a hundred passes then cost less than the pool
    constexpr double growth = 3;
    constexpr double most_share = 0.25;  // of the pool, by that growth
    constexpr double least_kept = 0.7;   // of all the samples, in the pool's worth
    const double for_kinks = std::sqrt(worth * static_cast<double>(anchor_.x.size()));
    const auto last = static_cast<double>(samples_.stage_size());
    const bool misled = is_overfitted_ || worth < least_kept * (samples_.worth() + fresh_.size());
    return std::llround(std::max({std::min(std::max(for_kinks, worth / for_rare_events), worth),
                                  last, misled ? std::min(growth * last, most_share * worth) : 0}));
  }

  /// The mean of the last stage's functions at its solution and of the fresh samples there. If they
  /// differ by more than noise, the stage went further than its small sample could tell, and counts
  /// for less.
  EvaluationBuffer pool() {
    constexpr double standard_errors = 3;
    EvaluationBuffer change = anchor_.at;
    change.values -= margins_ + fresh_.mean().values;
    change.gradients -= fresh_.mean().gradients;
    for (const Index function : samples_.left_out()) {
      change.values[function] = 0;
      change.gradients.col(function).setZero();
    }
    const double length = work_.problem.scaling().typical_length(anchor_.x);
    const Vector value_deviations = fresh_.value_deviations();
    const Vector gradient_deviations = fresh_.gradient_deviations();
    double variance = 0;  // that the change implies, as a share of one sample's
    for (Index i = 0; i < change.values.size(); ++i) {
      const double slope = work_.problem.scaling().slopes()[i];
      const double in_value =
          change.values[i] / std::max({value_deviations[i], value_resolution(slope, length), tiny});
      const double in_gradient =
          change.gradients.col(i).norm() /
          std::max({gradient_deviations[i], value_resolution(slope, 1), tiny});
      if (i == 0 || anchor_.multipliers[i - 1] != 0) {
        variance = std::max({variance, in_value * in_value, in_gradient * in_gradient});
      }
    }
    const double own_variance = variance / (standard_errors * standard_errors) - 1 / fresh_.size();
    earlier_worth_ = 1 / std::max(own_variance, 1 / samples_.worth());
    const double share = earlier_worth_ / (earlier_worth_ + fresh_.size());
    EvaluationBuffer pooled = fresh_.mean();
    pooled.values += share * change.values;
    pooled.gradients += share * change.gradients;
    return pooled;
  }

  Phase phase_ = Phase::solving;
  int stages_ = 0;           ///< that have ended
  int unsolved_stages_ = 0;  ///< with samples enough
  bool is_troubled_ = false;
  UnboundednessTest unboundedness_;
  SaddleCheck saddle_check_{*this};
};

}  // namespace pmqs::pmqsopt

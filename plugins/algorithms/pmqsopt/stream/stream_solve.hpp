#pragma once

#include <array>
#include <cstdio>

#include "pmqsopt/checks/saddle_check.hpp"
#include "pmqsopt/solves/unboundedness_test.hpp"
#include "pmqsopt/stream/redundant_equalities.hpp"

namespace pmqs::pmqsopt {

/// The solve for streams. Each stage evaluates many fresh samples once, at the last solution, and
/// pools them with all earlier ones. A small fixed sample, corrected to agree with that pool, then
/// stands for the problem in the stage's steps. A subclass says when to stop.
///
/// A *plain* stage has no correction. The first is one, and so is any that follows a conflict or a
/// runaway, since only a plain stage may find a problem infeasible or unbounded.
class StreamSolve : public Solve {
 public:
  using Solve::Solve;

  [[nodiscard]] Remarks remarks() const final {
    Remarks remarks = Solve::remarks();
    if (samples_needed_ > 0) {
      remarks.counters.emplace_back("samples_needed", samples_needed_);
    }
    return remarks;
  }

  Verdict step() final {
    return task_ == Task::solving    ? Solve::step()
           : task_ == Task::checking ? check_stage()
                                     : draw_samples();
  }

  /// Later on, the answer is the last stage's solution, which rests on all the samples.
  void consider_anchor() final {
    if (stages_ == 0) {
      answer_with_anchor();
    }
  }

  void renew() final {
    task_ = Task::solving;
    stages_ = 0;
    back_offs_.setZero();
    samples_.resize(samples_.stage_size());
    Solve::renew();
  }

  void keep_state(State& state) override {
    Solve::keep_state(state);
    state(task_, stages_, unsolved_stages_, is_next_plain_, is_overfitted_, fresh_, back_offs_,
          earlier_size_, unboundedness_);
    if (task_ == Task::checking) {
      state(saddle_check_);
    }
    state(samples_needed_);
    keep_stopping_state(state);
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
  virtual Vector back_offs(const EvaluationBuffer& /*pooled*/, double /*effective_size*/) {
    return Vector::Zero(back_offs_.size());
  }
  /// At the first anchor of a stage.
  virtual void begin_solving() = 0;
  /// It follows "… samples would be needed for".
  [[nodiscard]] virtual std::string advice() const = 0;
  virtual void keep_stopping_state(State& state) = 0;

  FreshSample fresh_{samples_};
  /// One for each function, the objective's being 0. They are part of the anchor's values.
  Vector back_offs_ = Vector::Zero(samples_.shape().function_count());
  double earlier_size_ = 0;     ///< of the pool, before the fresh samples
  bool is_overfitted_ = false;  ///< the stage's solution holds on its own samples only

 private:
  enum class Task : std::uint8_t { solving, checking, sampling };

  static constexpr double most_stage_samples = 1 << 22;
  /// A smaller sample may be infeasible, or have no minimiser, by chance.
  static constexpr std::int64_t conclusive_samples = 1 << 14;
  static constexpr int most_unsolved_stages = 3;

  [[nodiscard]] bool is_conclusive() const {
    return !samples_.is_corrected() && samples_.size() >= conclusive_samples;
  }

  /// A kink in the expectation takes bundle steps, a few for each variable.
  [[nodiscard]] double most_passes() const {
    constexpr double usual = 100;
    constexpr double conclusive = 20;  // these start near their answer, if there is one
    constexpr double kinks = 5;
    return samples_.is_corrected() ? 2 * usual + kinks * static_cast<double>(anchor_.x.size())
           : is_conclusive()       ? conclusive
                                   : usual;
  }

  Verdict judge() final {
    const Status status = controller_.status();
    const bool ends =
        status == Status::converged || status == Status::stalled || stage_passes() >= most_passes();
    if (samples_.is_corrected() && has_run_away()) {
      return begin_plain_stage(best_x());
    }
    if (UnboundednessTest::has_escaped(work_) ||
        (is_conclusive() && ends && unboundedness_.detects(work_, tolerance_, true))) {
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
        samples_.size() <= conclusive_samples) {
      if (const Decision next = saddle_check_.next_check(Phase::exact, false);
          next.phase == Phase::saddle_check && saddle_check_.begin()) {
        announce(host_, next);
        task_ = Task::checking;
        return Verdict::running;
      }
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
    if (is_conclusive() && !conflict.empty()) {
      return end_infeasible(conflict);
    }
    if (back_offs_.maxCoeff() > 0) {  // constraints that leave no room are loosened by as much
      samples_.shift(-2 * back_offs_);
      back_offs_ = -back_offs_;
      begin_stage(fresh_.x(), Restart::cold);
      begin_solving();
      return Verdict::running;
    }
    answer_with_anchor();
    return conflict.empty() && samples_.is_corrected() ? finish_stage(need(true))
                                                       : begin_plain_stage(anchor_.x);
  }

  Verdict check_stage() {
    const Finding finding = saddle_check_.step();
    task_ = finding == Finding::open ? Task::checking : Task::solving;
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
    return samples_.is_corrected()
               ? plan_sampling(needed.growth)
               : begin_sampling(anchor_.x,
                                std::min(growth_of_stage(needed.growth), affordable_growth()) *
                                    samples_.effective_size());
  }

  /// The samples that a stage adds, over those so far. One that doubles the pool is the best judge
  /// of the gap, so the last one should.
  static double growth_of_stage(double needed) {
    return std::clamp(needed / (needed > 3 ? 2 : 1), 2.0, 4.0) - 1;
  }

  /// The same as far as `stop.samples` allows, with a share left for the stage's steps.
  [[nodiscard]] double affordable_growth() const {
    constexpr double share = 0.8;
    const double passes = 2 * stage_passes();  // its small sample may be larger
    const std::int64_t budget = host_.settings().max_evaluations;
    const auto streams = std::ranges::count_if(samples_.shape().strata, &Stratum::is_stream);
    const double left = static_cast<double>(budget - host_.estimator().evaluations()) -
                        passes * static_cast<double>(samples_.size());
    return budget == 0 ? infinity
                       : share * left / (static_cast<double>(streams) * samples_.effective_size());
  }

  /// Forecasts the samples that the end needs. A budget is then used up. Without one, a forecast
  /// that is out of reach ends the run, and the further out, the sooner it is believed.
  Verdict plan_sampling(double growth) {
    constexpr double most_samples = 1 << 27;
    constexpr double fewest = 1 << 16;    // for any forecast to be believed
    constexpr double believed = 1 << 22;  // for one that is just out of reach
    constexpr double least_growth = 0.05;
    const double size = samples_.effective_size();
    const double earlier = samples_needed_;  // one stage may mislead
    const double excess = std::min(growth * size, earlier) / most_samples;
    samples_needed_ = std::round(static_cast<double>(host_.estimator().evaluations()) +
                                 std::max(growth - 1, 1.0) * size);
    const bool is_out_of_reach = host_.settings().max_evaluations > 0
                                     ? affordable_growth() < least_growth
                                     : excess > 1 && size >= std::max(believed / excess, fewest);
    if (is_out_of_reach) {
      std::array<char, 64> count{};
      std::snprintf(count.data(), count.size(), "About %.2g samples would be needed for ",
                    samples_needed_);
      return end(Verdict::finished, count.data() + advice());
    }
    return begin_sampling(anchor_.x, std::min(growth_of_stage(growth), affordable_growth()) * size);
  }

  Verdict begin_plain_stage(const Vector& x) {
    if (static_cast<double>(samples_.stage_size()) >= most_stage_samples) {
      return end_blocked();
    }
    is_next_plain_ = true;
    return begin_sampling(x, static_cast<double>(samples_.stage_size()));
  }

  Verdict begin_sampling(const Vector& x, double size) {
    ++stages_;
    fresh_.begin(x, anchor_.multipliers, size);
    task_ = Task::sampling;
    announce(host_, next_phase(controller_.facts(), Phase::none, Event::sample_solved));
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
      back_offs_.setZero();
      samples_.resize(std::min<std::int64_t>(4 * samples_.stage_size(), most_stage_samples));
    }
    task_ = Task::solving;
    const bool forgets = std::exchange(is_next_plain_, false) || samples_.left_out() != left_out;
    begin_stage(x, forgets ? Restart::cold : fitting_restart());
    begin_solving();
    return Verdict::running;
  }

  void choose_samples() {
    const Shape& shape = samples_.shape();
    const EvaluationBuffer pooled = is_next_plain_ ? fresh_.mean() : pool();
    const double effective_size = earlier_size_ + fresh_.size();
    samples_.leave_out(redundant_equalities(shape, fresh_, work_.problem.projector(),
                                            host_.provides("projector.separable")));
    if (!samples_.left_out().empty()) {
      controller_.forgo_variance_reduction();  // its batches would bring them back
    }
    back_offs_.setZero();
    if (is_next_plain_) {
      samples_.grow();
    } else {
      samples_.resize(curvature_samples(effective_size));
      samples_.correct(fresh_.x(), pooled, effective_size);
      back_offs_ = back_offs(pooled, effective_size);
      samples_.shift(back_offs_);
    }
    is_overfitted_ = false;
    samples_.set_value_errors(fresh_.value_deviations() / std::sqrt(samples_.stage_size()));
  }

  /// A move of √(n/effective size) carries that share of the samples across a kink, and so many
  /// samples show the change of the gradient as exactly as the pool shows the gradient. Where few
  /// samples have any curvature that is too few, and the last stage has shown it.
  [[nodiscard]] std::int64_t curvature_samples(double effective_size) const {
    constexpr double for_rare_events = 128;  // a hundred passes then cost less than the pool
    constexpr double growth = 3;
    constexpr double most_share = 0.25;  // of the pool, by that growth
    constexpr double least_kept = 0.7;   // of all the samples, in the pool's effective size
    const double for_kinks = std::sqrt(effective_size * static_cast<double>(anchor_.x.size()));
    const auto last = static_cast<double>(samples_.stage_size());
    const bool misled =
        is_overfitted_ || effective_size < least_kept * (samples_.effective_size() + fresh_.size());
    return std::llround(
        std::max({std::min(std::max(for_kinks, effective_size / for_rare_events), effective_size),
                  last, misled ? std::min(growth * last, most_share * effective_size) : 0}));
  }

  /// The mean of the last stage's functions at its solution and of the fresh samples there. If they
  /// differ by more than noise, the stage went further than its small sample could tell, and counts
  /// for less.
  EvaluationBuffer pool() {
    constexpr double standard_errors = 3;
    EvaluationBuffer change = anchor_.at;
    change.values -= back_offs_ + fresh_.mean().values;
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
    earlier_size_ = 1 / std::max(own_variance, 1 / samples_.effective_size());
    const double share = earlier_size_ / (earlier_size_ + fresh_.size());
    EvaluationBuffer pooled = fresh_.mean();
    pooled.values += share * change.values;
    pooled.gradients += share * change.gradients;
    return pooled;
  }

  double samples_needed_ = 0;  ///< by the whole run; 0 before the first forecast
  Task task_ = Task::solving;
  int stages_ = 0;           ///< that have ended
  int unsolved_stages_ = 0;  ///< with samples enough
  bool is_next_plain_ = false;
  UnboundednessTest unboundedness_;
  SaddleCheck saddle_check_{*this};
};

}  // namespace pmqs::pmqsopt

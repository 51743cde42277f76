#pragma once

#include <array>

#include "pmqs/error.hpp"
#include "pmqsopt/problem/host_facts.hpp"
#include "pmqsopt/problem/scaling.hpp"
#include "pmqsopt/problem/trial_points.hpp"

namespace pmqs::pmqsopt {

/// The functions that steps work on: the problem's means over a sample set.
class SampledProblem {
 public:
  /// With `violation_weights` it is the feasibility problem: the objective is
  /// ½ Σ (weight_i · violation_i)², and nothing constrains.
  SampledProblem(Host& host, SampleSet& samples, Vector origin, Vector violation_weights = {})
      : host_(host),
        samples_(samples),
        scaling_(shape(), std::move(origin), host.goal().has_default_tolerance),
        violation_weights_(std::move(violation_weights)) {}

  [[nodiscard]] Host& host() const { return host_; }
  [[nodiscard]] SampleSet& samples() const { return samples_; }
  [[nodiscard]] const Shape& shape() const { return samples_.shape(); }
  [[nodiscard]] Projector& projector() const { return projector_; }
  [[nodiscard]] Scaling& scaling() { return scaling_; }
  [[nodiscard]] const Scaling& scaling() const { return scaling_; }
  [[nodiscard]] bool seeks_feasibility() const { return violation_weights_.size() > 0; }

  [[nodiscard]] Facts facts() const {
    Facts facts = facts_;
    facts.samples = static_cast<double>(samples_.size());
    facts.is_subsample = !samples_.is_exact() && !facts.has_stream;
    return facts;
  }

  /// Whether the budget holds `evaluations` more, and a pass after them.
  [[nodiscard]] bool can_afford(std::int64_t evaluations) const {
    const std::int64_t spent = samples_.estimator().evaluations();
    return budget_ == 0 || spent + evaluations + samples_.size() <= budget_;
  }

  void evaluate(Anchor& anchor) const {
    samples_.evaluate(anchor.x, anchor.at);
    anchor.has_reduced_precision = samples_.has_reduced_precision();
    samples_.note(anchor);
    auto& [values, gradients] = anchor.at;
    values.tail(slack_.size()) -= slack_;
    if (!seeks_feasibility()) {
      return;
    }
    values[0] = 0;
    gradients.col(0).setZero();
    for (Index i = 0; i < shape().constraint_count(); ++i) {
      const double scaled =
          violation_weights_[i] * std::copysign(anchor.violation(shape(), i), values[i + 1]);
      values[0] += scaled * scaled / 2;
      gradients.col(0) += (scaled * violation_weights_[i]) * gradients.col(i + 1);
    }
    values.tail(shape().constraint_count()).setZero();
    gradients.rightCols(shape().constraint_count()).setZero();
  }

  /// Also returns the functions of `count` blocks, as Estimator::estimate_blocks gives them. One
  /// block is the whole. More need all the data, and not the feasibility problem.
  EvaluationBuffer evaluate_in_blocks(Anchor& anchor, Index count) const {
    if (count == 1) {
      evaluate(anchor);
      return anchor.at;
    }
    const Index functions = shape().function_count();
    EvaluationBuffer blocks(shape(), count * functions);
    blocks.values.resize(count * functions);
    samples_.estimator().estimate_blocks(anchor.x, blocks.view());
    anchor.has_reduced_precision = false;
    anchor.at.values = blocks.values.reshaped(functions, count).rowwise().sum();
    samples_.note(anchor);
    anchor.at.values.tail(slack_.size()) -= slack_;
    anchor.at.gradients.setZero();
    for (Index block = 0; block < count; ++block) {
      anchor.at.gradients += blocks.gradients.middleCols(block * functions, functions);
    }
    return blocks;
  }

  /// Runs `trial`, which may go where the problem overflows or is not defined. Returns false then,
  /// unless that keeps happening without progress: it is the problem's fault, and the error passes.
  template <class Trial>
  bool stays_finite(const Trial& trial) {
    constexpr int most_misses = 40;    // more than three whole line searches
    constexpr double forgiven = 0.25;  // by a finite trial, so that rare misses do not add up
    try {
      trial();
      misses_ = std::max(misses_ - forgiven, 0.0);
      return true;
    } catch (const Error& fault) {
      if (fault.status() != PMQS_NOT_FINITE || ++misses_ > most_misses) {
        throw;
      }
      return false;
    }
  }
  bool try_evaluate(Anchor& anchor) {
    return stays_finite([&] { evaluate(anchor); });
  }
  /// A step has lowered the merit, so the misses before it did no harm.
  void note_progress() { misses_ = 0; }

  /// Evaluates the point or, if that is not finite, one on the way to `refuge`, or at last that.
  void evaluate_or_retreat(Anchor& anchor, const Vector& refuge) {
    constexpr std::array shares{0.9, 0.5, 0.1, 0.01, 0.0};  // an edge is near, an overflow far
    const Vector offset = anchor.x - refuge;
    for (const double share : shares) {
      if (anchor.x == refuge) {
        break;
      }
      if (try_evaluate(anchor)) {
        return;
      }
      anchor.x = refuge + share * offset;
    }
    evaluate(anchor);
  }

  /// Moves the inequalities outwards, all by one distance, so far that the objective should fall by
  /// half its size. `tighten` undoes it.
  void relax(const Anchor& anchor) {
    slack_ = scaling_.inverse_slopes(anchor).cwiseInverse();
    for (Index i = 0; i < slack_.size(); ++i) {
      slack_[i] = shape().constraints[i].equality ? 0 : slack_[i];
    }
    const double price = anchor.multipliers.dot(slack_);
    const double longest = scaling_.typical_length(anchor.x);
    slack_ *= price > 0 ? std::min(scaling_.objective_size(anchor) / (2 * price), longest) : 0;
  }
  void tighten() { slack_.resize(0); }

  /// As in a funnel method, bars trial points that are over half as violated as this one.
  void narrow_funnel(const Anchor& anchor) {
    funnel_.weights = scaling_.inverse_slopes(anchor);
    funnel_.weights *= 2 / std::max(funnel_.penalty(anchor.at.values), tiny);
  }
  void open_funnel() { funnel_.weights.resize(0); }
  [[nodiscard]] bool is_in_funnel(const Anchor& trial) const {
    return funnel_.penalty(trial.at.values) <= 1;
  }

  void keep_state(State& state) { state(scaling_, slack_, funnel_.weights, misses_); }

 private:
  Host& host_;
  SampleSet& samples_;
  Projector& projector_ = host_.projector();
  std::int64_t budget_ = host_.settings().max_evaluations;
  Facts facts_ = facts_of(host_);
  Scaling scaling_;
  Vector violation_weights_;
  Vector slack_;
  MeritFunction funnel_{shape()};
  double misses_ = 0;
};

}  // namespace pmqs::pmqsopt

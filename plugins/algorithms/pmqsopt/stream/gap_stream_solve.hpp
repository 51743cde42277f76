#pragma once

#include <deque>
#include <optional>

#include "pmqsopt/problem/joint_quantile.hpp"
#include "pmqsopt/stream/gap_bound.hpp"
#include "pmqsopt/stream/stream_solve.hpp"

namespace pmqs::pmqsopt {

/// Solves a stream until the objective is within a share of its minimum, with 95% confidence. It
/// aims inside each inequality by its standard error or more. None of this depends on units.
class GapStreamSolve : public StreamSolve {
 public:
  GapStreamSolve(Host& host, std::optional<double> gap)
      : StreamSolve(host, finest), gap_(gap.value_or(default_gap)) {
    work_.problem.scaling().make_relative();
  }

  [[nodiscard]] double stage_tolerance() const override { return finest; }

  [[nodiscard]] Claim claim() const override {
    return {.gap_estimate = bound_, .gap_tolerance = allowed_};
  }

 private:
  static constexpr double default_gap = 0.01;
  static constexpr double finest = 1e-7;  ///< only a stage without noise is solved so far
  /// Fewer could miss a rare event, and would hide a heavy tail.
  static constexpr double fewest_samples = 1 << 16;
  static constexpr std::size_t watched_steps = 4;

  /// An objective near 0 has no share to speak of, and its noise gives the size.
  [[nodiscard]] double allowed_gap(double objective) const {
    constexpr double of_deviation = 0.05;  // at the default gap, some ten million samples reach it
    constexpr double of_range = 1e-6;      // where the noise vanishes too
    const double deviation =
        fresh_.is_complete()
            ? std::max(fresh_.value_deviations()[0], fresh_.deviation_of(anchor_.multipliers))
            : 0;
    return gap_ * std::max({std::abs(objective), of_deviation * deviation,
                            of_range * work_.problem.scaling().objective_range()});
  }

  /// For each function; at least its resolution.
  [[nodiscard]] Vector standard_errors(const EvaluationBuffer& at, double effective_size) const {
    const Vector& start = work_.problem.scaling().origin();
    Vector errors = fresh_.is_complete()
                        ? (fresh_.value_deviations() / std::sqrt(effective_size)).eval()
                        : Vector::Zero(at.values.size());
    for (Index i = 0; i < errors.size(); ++i) {
      errors[i] =
          std::max(errors[i], value_resolution(at.gradients.col(i), anchor_.x, start, errors[i]));
    }
    return errors;
  }

  /// So many standard errors that the active inequalities all hold in five runs of six. It is up to
  /// two more, as far as that costs little.
  Vector back_offs(const EvaluationBuffer& pooled, double effective_size) override {
    constexpr double affordable = 0.2;  // of the gap
    Vector errors = standard_errors(pooled, effective_size);
    errors[0] = 0;
    for (Index i = 1; i < errors.size(); ++i) {
      errors[i] = samples_.shape().constraints[i - 1].equality ? 0 : errors[i];
    }
    const double price = anchor_.multipliers.dot(errors.tail(errors.size() - 1));
    const double least = joint_quantile(
        (anchor_.multipliers.array() > 0 && errors.tail(errors.size() - 1).array() > 0).count());
    return std::clamp(affordable * allowed_gap(pooled.values[0]) / std::max(price, tiny), least,
                      least + 2) *
           errors;
  }

  void begin_solving() override {
    first_values_ = anchor_.at.values;
    recent_.clear();
    hidden_in_corners_ = -1;
    has_kinks_ = has_kinks_ || linearity_towards(work_.problem, anchor_.x) == Linearity::piecewise;
  }

  [[nodiscard]] double fall_since(const Vector& values) const {
    const Vector change = values - anchor_.at.values;
    return change[0] + anchor_.multipliers.dot(change.tail(change.size() - 1));
  }

  [[nodiscard]] bool is_feasible() const {
    constexpr double share = 0.3;  // of a standard error
    const Vector errors = standard_errors(anchor_.at, samples_.effective_size());
    for (Index i = 0; i < anchor_.multipliers.size(); ++i) {
      if (anchor_.violation(samples_.shape(), i) > share * errors[i + 1]) {
        return false;
      }
    }
    return true;
  }

  /// What more steps might gain, by what the last few did and the next promises. While the promises
  /// grow, the Hessian model is still learning that the way is flat.
  [[nodiscard]] double unsolved() const {
    const Proposal& proposal = work_.proposal;
    const Vector& multipliers = anchor_.multipliers;
    const double slack = std::abs(multipliers.dot(anchor_.at.values.tail(multipliers.size())));
    if (controller_.status() == Status::converged || controller_.status() == Status::stalled) {
      return slack + std::max(proposal.gain, 0.0);
    }
    if (recent_.size() < watched_steps || proposal.gain > 2 * recent_.front().second + rounding()) {
      return infinity;
    }
    return slack + std::max({std::abs(fall_since(recent_.front().first)), proposal.gain, 0.0});
  }

  [[nodiscard]] double rounding() const { return work_.model.merit().rounding_error(anchor_); }

  /// Steps also crawl in a narrow valley and along a kink, but the gradient does not vanish there.
  [[nodiscard]] bool is_stationary(double allowed) const {
    constexpr double smooth_passes = 100;
    const double share = has_kinks_ || stage_passes() > smooth_passes ? 2 : 0.02;
    const double noise = fresh_.gradient_noise().norm() / std::sqrt(samples_.effective_size());
    const double length = work_.problem.scaling().typical_length(anchor_.x);
    return work_.proposal.residuals.stationarity <= std::max(share * noise, allowed / length / 4);
  }

  /// The steps may have gained by the chance features of the small sample, which others lack.
  bool fails_on_new_samples(double allowed) {
    constexpr double of_back_off = 2.0 / 3;
    constexpr double of_error = 1.5;
    constexpr double of_gap = 0.5;
    Anchor judged = anchor_;
    if (!work_.problem.stays_finite(
            [&] { judged.at.values += samples_.value_surprises(judged.x); })) {
      return true;
    }
    const Vector errors = standard_errors(anchor_.at, samples_.effective_size());
    for (Index i = 1; i < errors.size(); ++i) {
      if (judged.violation(samples_.shape(), i - 1) >
          std::max(of_back_off * back_offs_[i], of_error * errors[i])) {
        return true;
      }
    }
    return fall_since(judged.at.values) > of_gap * allowed;
  }

  Need need(bool ends) override {
    recent_.emplace_back(anchor_.at.values, work_.proposal.gain);
    if (recent_.size() > watched_steps) {
      recent_.pop_front();
    }
    const double effective_size = samples_.effective_size();
    const double allowed = allowed_gap(anchor_.objective());
    GapBound bound{.unsolved = is_feasible() ? unsolved() : infinity};
    if (!samples_.is_corrected()) {
      constexpr double solved = 0.01;  // of the gap
      constexpr double first_growth = 8;
      return {ends || bound.unsolved <= solved * allowed ? Need::samples : Need::steps,
              first_growth};
    }
    const double fall = std::max(fall_since(first_values_), 0.0);
    constexpr double usual_passes = 30;
    constexpr double settled = 0.2;  // of what the stage has gained
    const bool is_settled =
        bound.unsolved <= settled * std::max(fall, allowed / 2) && is_stationary(allowed);
    if (!ends && !is_settled &&
        (stage_passes() < usual_passes || fall < allowed || !is_stationary(allowed))) {
      return {Need::steps};
    }
    const Vector& multipliers = anchor_.multipliers;
    const double added = std::max(fresh_.size() / earlier_size_, tiny);
    HiddenGain hidden(work_, fresh_);
    bound.fall = fall / std::min(added, 1.0);
    bound.hidden = std::max(hidden.towards(fresh_.x(), fall), hidden_in_corners_);
    bound.constraints =
        multipliers.dot(back_offs_.tail(multipliers.size()).cwiseMax(0)) +
        GapBound::quantile * fresh_.deviation_of(multipliers) / std::sqrt(effective_size);
    const auto passes = [&] {
      return bound.total() <= allowed && effective_size >= fewest_samples;
    };
    if (passes() && !is_stationary(allowed)) {
      return {Need::steps, 2};
    }
    if (passes() && hidden_in_corners_ < 0) {
      hidden_in_corners_ = hidden.in_other_corners();
      bound.hidden = std::max(bound.hidden, hidden_in_corners_);
    }
    bound_ = effective_size >= fewest_samples && is_stationary(allowed) ? bound.total() : infinity;
    allowed_ = allowed;
    if (passes()) {
      is_overfitted_ = fails_on_new_samples(allowed);
      bound_ = is_overfitted_ ? infinity : bound_;
      return {is_overfitted_ ? Need::samples : Need::nothing};
    }
    if (!is_settled && ends && fall < allowed) {
      return {Need::steps, 2};
    }
    bound.fall = fall / added;
    bound.unsolved = 0;
    return {Need::samples, growth_for(bound, allowed)};
  }

  [[nodiscard]] double growth_for(const GapBound& bound, double allowed) const {
    constexpr double aim = 0.85;  // of the tolerance, since the next bound is random too
    constexpr double beyond_reach = 1e6;
    double growth = std::max(fewest_samples / samples_.effective_size(), 1.0);
    while (bound.total(growth) > aim * allowed && growth < beyond_reach) {
      growth *= 1.1;
    }
    return growth;
  }

  [[nodiscard]] std::string advice() const override {
    return R"(so small a gap; raise the algorithm's "gap" or "stop.samples", or loosen a constraint with a large multiplier.)";
  }

  void keep_stopping_state(State& state) override {
    state(bound_, allowed_, first_values_, recent_, hidden_in_corners_, has_kinks_);
  }

  double gap_;
  double bound_ = infinity;  ///< of the answer
  double allowed_ = 0;
  bool has_kinks_ = false;
  Vector first_values_;                           ///< of this stage
  std::deque<std::pair<Vector, double>> recent_;  ///< anchors' values, and the gains promised there
  double hidden_in_corners_ = -1;                 ///< until it has been measured in this stage
};

}  // namespace pmqs::pmqsopt

#pragma once

#include "pmqsopt/problem/scaling.hpp"
#include "pmqsopt/stochastic/batches.hpp"
#include "pmqsopt/stochastic/pace.hpp"

namespace pmqs::pmqsopt {

/// The multipliers of stochastic steps: λ ← [λ + σ∘G]₊. Each σ_i is a small share of what would
/// meet its constraint in one step, so it does not depend on the constraint's units.
///
/// A multiplier's natural size is its *balance*, which makes its constraint as steep as the
/// objective was at the start. The PyTorch optimiser mirrors this, and a test holds the two
/// together.
class DualAscent {
 public:
  DualAscent(const Shape& shape, Vector multipliers)
      : shape_(shape), multipliers_(std::move(multipliers)) {}

  [[nodiscard]] const Vector& multipliers() const { return multipliers_; }
  /// See AdaptiveMetric::response. It is 0 for a constraint that has not been measured.
  [[nodiscard]] const Vector& responses() const { return responses_; }

  /// The largest absolute value of each constraint on a batch.
  [[nodiscard]] const Vector& sizes() const { return sizes_; }

  /// Half the mean square of the change from one batch to the next.
  [[nodiscard]] const Vector& noises() const { return noises_; }

  /// How high the constraints may be, by the last hundred batches or so.
  [[nodiscard]] Vector feared_values() const {
    constexpr double standard_errors = 3;
    return lasting_means_ + standard_errors * (newest_lasting / 2 * variances_).cwiseSqrt();
  }

  /// The subproblem's multipliers at d = 0, with the last batch's G. They damp the oscillation
  /// between x and λ. Together they add little to λ, so that the objective keeps its say.
  void look_ahead(double rate, VectorOut weights) const {
    constexpr double share_of_balance = 0.5;
    const double violated = std::max(static_cast<double>((means_.array() > 0).count()), 1.0);
    for (Index i = 0; i < weights.size(); ++i) {
      const double most = share_of_balance * balances_[i] / violated + std::abs(multipliers_[i]);
      // Noise that is cut off at 0 would push an inequality inside, so it stays below the push that
      // is wanted.
      const double gain = damping / rate * penalties_[i];
      const double wanted = std::abs(multipliers_[i]) + gain * std::max(means_[i], 0.0) + tiny;
      const double noise = shape_.constraints[i].equality ? 0 : gain * std::sqrt(noises_[i]);
      const double ahead =
          std::clamp(gain * (wanted / (wanted + noise)) * last_values_[i], -most, most);
      weights[i] = allowed(i, multipliers_[i] + ahead);
    }
  }

  /// `length` is the step length.
  void update(VectorIn values, const Pace& pace, double length) {
    sizes_ = sizes_.cwiseMax(values.cwiseAbs());
    means_ += newest_value * (values - means_);
    const double newest = std::max(1 / ++count_, newest_lasting);
    noises_ += newest * ((values - last_values_).cwiseAbs2() / 2 - noises_);
    variances_ += newest * ((values - lasting_means_).cwiseAbs2() - variances_);
    lasting_means_ += newest * (values - lasting_means_);
    last_values_ = values;
    for (Index i = 0; i < values.size(); ++i) {
      penalties_[i] = responses_[i] > 0 ? pace.dual_rate / (length * responses_[i]) : 0;
      const double fastest = pace.drift_rate / 2 * (balances_[i] + std::abs(multipliers_[i]));
      const double penalty = std::min(penalties_[i], fastest / std::max(std::abs(means_[i]), tiny));
      const double offset = std::abs(lasting_means_[i]);
      const double haste = 1 + pace.urgency * offset / (offset + std::sqrt(noises_[i]) + tiny);
      multipliers_[i] = allowed(i, multipliers_[i] + haste * penalty * values[i]);
    }
  }

  /// The constraint whose gradient this step should measure, or −1. They take turns, but one that
  /// is violated and has no σ yet does not wait.
  Index next_to_measure() {
    const bool is_due =
        ++waited_ >= (count_ < early_steps || !responses_.all() ? spacing : late_spacing);
    for (Index tried = 1; tried <= means_.size(); ++tried) {
      const Index i = (last_measured_ + tried) % means_.size();
      const bool violated = violation_of(shape_.constraints[i], means_[i]) > 0;
      if (responses_[i] == 0 ? violated || is_due : is_due && (violated || multipliers_[i] != 0)) {
        waited_ = 0;
        return last_measured_ = i;
      }
    }
    return -1;
  }

  /// A batch may lack the constraint's rows, and then tells nothing.
  void measure(Index i, double response, double balance) {
    if (response > 0 && responses_[i] == 0) {
      responses_[i] = response;
      balances_[i] = balance;
    } else if (response > 0) {
      responses_[i] += newest_response * (response - responses_[i]);
      balances_[i] = 1 / ((1 - newest_response) / balances_[i] + newest_response / balance);
    }
  }

  void keep_state(State& state) {
    state(multipliers_, means_, lasting_means_, variances_, responses_, balances_, penalties_,
          last_measured_, waited_, sizes_, last_values_, noises_, count_);
  }

 private:
  /// The share of the last violation that a step would mend, on a linear model.
  static constexpr double damping = 0.3;
  static constexpr double newest_value = 0.1;     ///< so that `means_` has the momentum's memory
  static constexpr double newest_lasting = 0.01;  ///< x hardly moves in a stage's last 100 steps
  static constexpr double newest_response =
      0.3;  ///< measurements are few, and x moves between them
  /// A measurement costs a second backward pass, so they get rarer once the step length has
  /// settled.
  static constexpr int spacing = 10;
  static constexpr double early_steps = 500;
  static constexpr int late_spacing = 30;
  static constexpr double most_imbalance = 1e8;  ///< constraints in conflict would let λ overflow

  [[nodiscard]] double allowed(Index i, double multiplier) const {
    const double most = balances_[i] > 0 ? most_imbalance * balances_[i] : infinity;
    return std::clamp(multiplier, shape_.constraints[i].equality ? -most : 0, most);
  }

  const Shape& shape_;
  Vector multipliers_;  ///< λ
  Vector means_ = Vector::Zero(multipliers_.size());
  Vector lasting_means_ = means_;
  Vector variances_ = means_;
  Vector last_values_ = means_;
  Vector noises_ = means_;
  double count_ = 0;
  Vector responses_ = means_;
  Vector balances_ = means_;
  Vector sizes_ = means_;
  Vector penalties_ = means_;  ///< σ
  Index last_measured_ = -1;
  int waited_ = 0;
};

}  // namespace pmqs::pmqsopt

#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "pmqs/oracle.hpp"
#include "requirements.hpp"

namespace pmqs::classifier {

/// The limits as smooth constraints. A rate's stand-in counts sigmoids in place of predictions, and
/// adds a correction that makes it equal the real rate at the last round's answer.
///
/// A comparison of k groups takes 2k constraints and a variable t of its own:
///   gap    t ≤ r ≤ t + bound        ratio    bound · t ≤ r ≤ t
class StandIns {
 public:
  /// sign · rate + what `add_deterministic` adds.
  struct Row {
    Index limit;
    Index rate;
    double sign;
    Index variable;  ///< t; −1 for a cap
  };

  StandIns(const Requirements& requirements, Index first_variable)
      : requirements_(requirements),
        corrections_(Vector::Zero(std::ssize(requirements.rates()))),
        gains_(Vector::Ones(corrections_.size())) {
    for (const Limit& limit : requirements.limits()) {
      const Index number = std::ssize(aims_);
      const bool cap = limit.form == Limit::Form::cap;
      double fewest_rows = infinity;
      for (const Index rate : limit.rates) {
        fewest_rows = std::min(fewest_rows, requirements.rates()[rate].rows);
        rows_.push_back({number, rate, 1, cap ? -1 : first_variable + std::ssize(variable_names_)});
        if (!cap) {
          rows_.push_back({number, rate, -1, rows_.back().variable});
        }
      }
      if (!cap) {
        variable_names_.push_back("(level of the " + limit.name + ")");
      }
      const double room = limit.room();
      const double grain = std::max({0.01 * room, std::min(1 / fewest_rows, room / 4), 2e-4});
      aims_.push_back({.room = room, .grain = grain, .reserve = grain / 2});
    }
  }

  [[nodiscard]] const std::vector<Row>& rows() const { return rows_; }
  [[nodiscard]] const std::vector<std::string>& variable_names() const { return variable_names_; }

  [[nodiscard]] std::vector<Constraint> constraints() const {
    std::vector<Constraint> all;
    for (const Row& row : rows_) {
      const char* side = row.variable < 0 ? "" : row.sign > 0 ? ", from above" : ", from below";
      all.push_back({requirements_.rates()[row.rate].name + side});
    }
    return all;
  }

  /// `add_slope(variable, function, slope)` is told the derivatives.
  template <class AddSlope>
  void add_deterministic(VectorIn x, VectorOut values, const AddSlope& add_slope) const {
    for (Index function = 1; const Row& row : rows_) {
      const Limit& limit = requirements_.limits()[row.limit];
      const Rate& rate = requirements_.rates()[row.rate];
      const double reserve = aims_[row.limit].reserve;
      const bool ratio = limit.form == Limit::Form::ratio;
      values[function] += row.sign * (rate.constant / rate.rows + corrections_[row.rate]) -
                          (row.sign > 0 && !ratio ? limit.aim - reserve : 0);
      if (row.variable >= 0) {
        const double slope = row.sign < 0 && ratio ? limit.aim + reserve : -row.sign;
        values[function] += slope * x[row.variable];
        add_slope(row.variable, function, slope);
      }
      ++function;
    }
  }

  /// Whether the real rates meet each aim, and lie near those that cost something. Near grows wider
  /// with each round, since counts move in jumps.
  [[nodiscard]] bool are_settled(const Vector& real, VectorIn multipliers) const {
    for (Index i = 0; const Row& row : rows_) {
      const Limit& limit = requirements_.limits()[row.limit];
      const double excess = limit.excess(limit.value(real), limit.aim);
      const double near = aims_[row.limit].grain * std::pow(1.5, std::max(rounds_ - 3, 1));
      if (excess > 0 || (multipliers[i++] > 0 && excess < -near)) {
        return false;
      }
    }
    return true;
  }

  /// Whether a round has failed to meet even the stand-ins, given uncorrected.
  [[nodiscard]] bool are_out_of_reach(const Vector& smooth) const {
    return std::ranges::any_of(requirements_.limits(), [&](const Limit& limit) {
      return limit.excess(limit.value(smooth + corrections_), limit.aim) > 1e-3;
    });
  }

  /// Takes the real rates at an answer, and the uncorrected stand-ins there.
  void correct(const Vector& real, const Vector& smooth, VectorIn multipliers) {
    ++rounds_;
    const Vector errors = real - smooth - corrections_;
    adapt_gains(errors, multipliers);
    corrections_ += gains_.cwiseProduct(errors);
    errors_ = errors;
    for (Index number = 0; const Limit& limit : requirements_.limits()) {
      auto& [room, grain, reserve] = aims_[number++];
      if (const double excess = limit.excess(limit.value(real), limit.aim);
          rounds_ > 4 && excess > 0) {
        const double more = std::max(std::min(excess / 2, room / 10), grain / 2);
        reserve = std::min(reserve + more, std::max(room, grain));
      }
      if (limit.form == Limit::Form::cap) {
        // A sum of sigmoids never reaches 0, so a round asks it to fall to a third at most.
        const Index rate = limit.rates[0];
        corrections_[rate] = std::min(corrections_[rate], limit.aim - reserve - smooth[rate] / 3);
      }
    }
  }

  /// Makes the stand-ins equal the real rates at the answer, under the aims themselves. Each band
  /// is put where those rates lie.
  void conclude(const Vector& real, const Vector& smooth, VectorOut x) {
    rounds_ = std::max(rounds_, 1);
    corrections_ = real - smooth;
    for (const Row& row : rows_) {
      aims_[row.limit].reserve = 0;
      if (row.variable >= 0) {
        const Limit& limit = requirements_.limits()[row.limit];
        const auto [lowest, highest] = limit.extremes(real);
        x[row.variable] = real[limit.form == Limit::Form::ratio ? highest : lowest];
      }
    }
  }

  [[nodiscard]] int rounds() const { return rounds_; }

  void keep_state(State& state) {
    for (Aim& aim : aims_) {
      state(aim.reserve);
    }
    state(corrections_, gains_, errors_, rounds_);
  }

 private:
  struct Aim {
    double room;     ///< between the aim and perfection
    double grain;    ///< a difference too small to chase
    double reserve;  ///< kept inside the aim; it grows while rounds miss
  };

  /// A real rate may move much more or much less than its stand-in. By the secant rule, a gain that
  /// left the share q of an error should have been 1/(1 − q) times as large.
  void adapt_gains(const Vector& errors, VectorIn multipliers) {
    Vector highest = Vector::Ones(errors.size());
    for (Index i = 0; const Row& row : rows_) {
      highest[row.rate] = multipliers[i++] > 0 ? 16 : highest[row.rate];
    }
    for (Index rate = 0; rounds_ > 2 && rate < errors.size(); ++rate) {
      const double left = errors_[rate] != 0 ? errors[rate] / errors_[rate] : 0;
      gains_[rate] = std::clamp(gains_[rate] / std::clamp(1 - left, 0.6, 3.0), 0.05, highest[rate]);
    }
  }

  const Requirements& requirements_;
  std::vector<Row> rows_;
  std::vector<std::string> variable_names_;
  std::vector<Aim> aims_;  ///< one for each limit
  // One for each rate.
  Vector corrections_;
  Vector gains_;
  Vector errors_;  ///< the last round's real rate less its corrected stand-in
  int rounds_ = 0;
};

}  // namespace pmqs::classifier

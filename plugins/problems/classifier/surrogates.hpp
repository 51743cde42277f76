#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "aims.hpp"
#include "pmqs/oracle.hpp"

namespace pmqs::classifier {

/// For each cell, the sum of its rows' weights times their sigmoids.
using SigmoidSums = std::vector<ByKind>;

/// The limits as smooth constraints. A rate's surrogate counts sigmoids in place of predictions,
/// and adds a correction that makes it equal the real rate at the last round's answer.
///
/// Precision is a ratio, so its surrogate is the linear form of `Rate::linear`.
///
/// A comparison of k groups takes 2k constraints and a variable t of its own:
///   gap    t ≤ r ≤ t + level        ratio    level · t ≤ r ≤ t
class Surrogates {
 public:
  /// One constraint: sign · rate + (terms in the level and t) ≤ 0.
  struct Row {
    Index limit;
    Index rate;
    double sign;
    Index variable;  ///< the position of t in x, or −1 outside a comparison
  };

  Surrogates(const Aims& aims, const TrainingRows& training, Index first_variable)
      : limit_aims_(aims),
        requirements_(aims.requirements()),
        corrections_(Vector::Zero(std::ssize(requirements_.rates()))),
        gains_(Vector::Ones(corrections_.size())) {
    for (const Limit& limit : requirements_.limits()) {
      const Index number = std::ssize(aims_);
      const Index variable = limit.compares() ? first_variable + std::ssize(variable_names_) : -1;
      double fewest_rows = infinity;
      for (const Index rate : limit.rates) {
        fewest_rows = std::min(fewest_rows, training.in_rows(requirements_.rates()[rate].size));
        rows_.push_back({number, rate, limit.form == Limit::Form::floor ? -1.0 : 1.0, variable});
        if (limit.compares()) {
          rows_.push_back({number, rate, -1, variable});
        }
      }
      if (limit.compares()) {
        variable_names_.push_back("(level of the " + limit.name + ")");
      }
      Aim& aim = aims_.emplace_back(
          Aim{&limit, fewest_rows, limit.moved_inwards(limit.level, limit.margin), 0});
      aim.backoff = aim.resolution() / 2;
    }
    linearise();
  }

  [[nodiscard]] const std::vector<Row>& rows() const { return rows_; }
  [[nodiscard]] const std::vector<std::string>& variable_names() const { return variable_names_; }

  /// What a function gains for each unit of weight that is predicted positive in its rate's cell.
  [[nodiscard]] ByKind slopes_of(Index function) const {
    const Row& row = rows_[function - 1];
    return {row.sign * linear_[row.rate].signs[0], row.sign * linear_[row.rate].signs[1]};
  }

  [[nodiscard]] std::vector<Constraint> constraints() const {
    std::vector<Constraint> all;
    for (const Row& row : rows_) {
      const char* side = row.sign < 0 ? ", from below" : row.variable < 0 ? "" : ", from above";
      all.push_back({requirements_.rates()[row.rate].name + side});
    }
    return all;
  }

  /// `add_slope(variable, function, slope)` is told the derivatives.
  template <class AddSlope>
  void add_deterministic(VectorIn x, VectorOut values, const AddSlope& add_slope) const {
    for (Index function = 1; const Row& row : rows_) {
      const Limit& limit = requirements_.limits()[row.limit];
      const double target = aims_[row.limit].target();
      const bool ratio = limit.form == Limit::Form::ratio;
      const bool holds_target = !limit.compares() || (row.sign > 0 && !ratio);
      values[function] += row.sign * (linear_[row.rate].constant + corrections_[row.rate] -
                                      (holds_target ? target : 0));
      if (row.variable >= 0) {
        const double slope = row.sign < 0 && ratio ? target : -row.sign;
        values[function] += slope * x[row.variable];
        add_slope(row.variable, function, slope);
      }
      ++function;
    }
  }

  /// Whether the real rates meet each aim, and lie near each one with a positive multiplier. The
  /// tolerance widens with each round, since counts move in jumps.
  [[nodiscard]] bool are_settled(const Measured& real, VectorIn multipliers) const {
    for (Index i = 0; const Row& row : rows_) {
      const double excess = excess_of(row.limit, real);
      const double near = aims_[row.limit].resolution() * std::pow(1.5, std::max(rounds_ - 3, 1));
      if (excess > 0 || (multipliers[i++] > 0 && excess < -near)) {
        return false;
      }
    }
    return true;
  }

  /// How far the real rates are from settling, in resolutions.
  [[nodiscard]] double distance(const Measured& real, VectorIn multipliers) const {
    double largest = 0;
    for (Index i = 0; const Row& row : rows_) {
      const double excess = excess_of(row.limit, real) / aims_[row.limit].resolution();
      largest = std::max({largest, excess, multipliers[i++] > 0 ? -excess : 0});
    }
    return largest;
  }

  /// Whether a round has failed to meet even the surrogates.
  [[nodiscard]] bool are_out_of_reach(const SigmoidSums& sums) const {
    const Vector smooth = uncorrected(sums);
    return std::ranges::any_of(aims_, [&](const Aim& aim) {
      return aim.limit->excess(aim.limit->value(smooth + corrections_), aim.level) > 1e-3;
    });
  }

  /// Ends a round: moves each correction towards the real rate less the surrogate at its answer.
  void correct(const Measured& real, const SigmoidSums& sums, VectorIn multipliers) {
    ++rounds_;
    take_aims(real);
    for (Aim& aim : aims_) {
      if (const double excess = aim.limit->excess(aim.limit->value(real.rates), aim.level);
          rounds_ > 4 && excess > 0) {
        const double more = std::max(std::min(excess / 2, aim.room() / 10), aim.resolution() / 2);
        aim.backoff = std::min(aim.backoff + more, std::max(aim.room(), aim.resolution()));
      }
    }
    linearise();
    const Vector smooth = uncorrected(sums);
    const Vector errors = linearised(real) - smooth - corrections_;
    adapt_gains(errors, multipliers);
    corrections_ += gains_.cwiseProduct(errors);
    errors_ = errors;
    for (const Aim& aim : aims_) {
      keep_within_reach(aim, smooth);
    }
  }

  /// Makes the surrogates equal the real rates at the answer, without any backoff. Sets each
  /// t in x to the lowest rate of its gap, or the highest of its ratio.
  void conclude(const Measured& real, const SigmoidSums& sums, VectorOut x) {
    rounds_ = std::max(rounds_, 1);
    take_aims(real);
    for (const Row& row : rows_) {
      aims_[row.limit].backoff = 0;
      if (row.variable >= 0) {
        const Limit& limit = requirements_.limits()[row.limit];
        const auto [lowest, highest] = limit.extremes(real.rates);
        x[row.variable] = real.rates[limit.form == Limit::Form::ratio ? highest : lowest];
      }
    }
    linearise();
    corrections_ = linearised(real) - uncorrected(sums);
  }

  [[nodiscard]] int rounds() const { return rounds_; }

  void keep_state(State& state) {
    for (Aim& aim : aims_) {
      state(aim.backoff);
    }
    state(corrections_, gains_, errors_, rounds_);
    linearise();
  }

  /// Saves the aims' levels, which change only under automatic margins.
  void keep_levels(State& state) {
    for (Aim& aim : aims_) {
      state(aim.level);
    }
    linearise();
  }

 private:
  struct Aim {
    const Limit* limit;
    double fewest_rows;  ///< of its groups
    double level;
    double backoff;  ///< how far inside the level the surrogate aims; it grows while rounds miss

    [[nodiscard]] double target() const { return limit->moved_inwards(level, backoff); }
    [[nodiscard]] double room() const { return limit->room_at(level); }
    /// The least difference of rates that matters: about one row, or 1% of the room.
    [[nodiscard]] double resolution() const {
      return std::max({0.01 * room(), std::min(1 / fewest_rows, room() / 4), 2e-4});
    }
  };

  [[nodiscard]] double excess_of(Index number, const Measured& real) const {
    const Limit& limit = requirements_.limits()[number];
    return limit.excess(limit.value(real.rates), limit_aims_.level_to_seek(number, real));
  }

  void take_aims(const Measured& real) {
    for (Index k = 0; Aim & aim : aims_) {
      aim.level = limit_aims_.level_to_seek(k++, real);
    }
  }

  /// Must follow each change of a target.
  void linearise() {
    linear_.resize(requirements_.rates().size());
    for (const Row& row : rows_) {
      linear_[row.rate] = requirements_.rates()[row.rate].linear(aims_[row.limit].target());
    }
  }

  [[nodiscard]] Vector uncorrected(const SigmoidSums& sums) const {
    Vector smooth(corrections_.size());
    for (Index k = 0; k < smooth.size(); ++k) {
      smooth[k] = linear_[k].at(sums[requirements_.rates()[k].cell]);
    }
    return smooth;
  }

  /// The real rates, in the units of their surrogates.
  [[nodiscard]] Vector linearised(const Measured& real) const {
    Vector rates = real.rates;
    for (const Row& row : rows_) {
      if (const Rate& rate = requirements_.rates()[row.rate]; rate.is_precision) {
        const double target = aims_[row.limit].target();
        rates[row.rate] = target + (rates[row.rate] - target) * real.among[row.rate] / rate.size;
      }
    }
    return rates;
  }

  /// Caps a correction, so that the next round is feasible. A mean of sigmoids never reaches 0 or
  /// 1, so it is asked to go two thirds of the way at most. A precision's surrogate is never
  /// tightened, since only huge scores might meet it then.
  void keep_within_reach(const Aim& aim, const Vector& smooth) {
    const Index rate = aim.limit->rates[0];
    if (aim.limit->compares()) {
      return;
    }
    if (requirements_.rates()[rate].is_precision) {
      corrections_[rate] = aim.limit->excess(corrections_[rate], 0) > 0 ? 0 : corrections_[rate];
      return;
    }
    const double furthest =
        aim.limit->moved_inwards(smooth[rate], aim.limit->room_at(smooth[rate]) * 2 / 3);
    if (aim.limit->excess(furthest + corrections_[rate], aim.target()) > 0) {
      corrections_[rate] = aim.target() - furthest;
    }
  }

  /// A real rate may move much more or much less than its surrogate. By the secant rule, a gain
  /// that left the share q of an error should have been 1/(1 − q) times as large.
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

  const Aims& limit_aims_;
  const Requirements& requirements_;
  std::vector<Row> rows_;
  std::vector<std::string> variable_names_;
  std::vector<Aim> aims_;  ///< one for each limit
  // One for each rate.
  std::vector<Count> linear_;
  Vector corrections_;
  Vector gains_;   ///< the step length of each correction
  Vector errors_;  ///< the last round's real rate less its corrected surrogate
  int rounds_ = 0;
};

}  // namespace pmqs::classifier

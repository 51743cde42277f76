#pragma once

#include <compare>
#include <cstdint>

#include "requirements.hpp"

namespace pmqs::classifier {

/// The option "minimize".
enum class Goal : std::uint8_t { loss, false_negative, false_positive };

/// How good a model's predictions on the training rows are. Less is better.
struct Standing {
  enum class Breach : std::uint8_t { none, of_margin, of_limit };

  Breach breach = Breach::of_limit;
  double cost = infinity;  ///< the wrong predictions that the goal counts: under `loss`, all
  double errors = infinity;

  auto operator<=>(const Standing&) const = default;

  void keep_state(State& state) { state(breach, cost, errors); }
};

/// A model's positive predictions.
struct Tally {
  std::vector<ByClass> by_cell;
  ByClass total{};

  /// Counts rows of one class that lie in these cells.
  void add(const std::vector<Index>& cells, Index kind, double count) {
    total[kind] += count;
    for (const Index cell : cells) {
      by_cell[cell][kind] += count;
    }
  }
};

/// Ranks models by their real rates.
class Ranking {
 public:
  Ranking(const Requirements& requirements, Goal goal, ByClass rows)
      : requirements_(requirements), goal_(goal), rows_(rows) {}

  [[nodiscard]] const Requirements& requirements() const { return requirements_; }
  [[nodiscard]] Goal goal() const { return goal_; }
  [[nodiscard]] double positive_share() const { return rows_[0] / (rows_[0] + rows_[1]); }

  /// The cost of the worst model.
  [[nodiscard]] double highest_cost() const { return cost_of(rows_[0], rows_[1]); }

  [[nodiscard]] Standing standing(const Vector& rates, ByClass predicted) const {
    const double misses = rows_[0] - predicted[0];
    Standing found{Standing::Breach::none, cost_of(misses, predicted[1]), misses + predicted[1]};
    for (const Limit& limit : requirements_.limits()) {
      const double value = limit.value(rates);
      if (limit.excess(value, limit.bound) > 0) {
        found.breach = Standing::Breach::of_limit;
      } else if (limit.excess(value, limit.aim) > 0) {
        found.breach = std::max(found.breach, Standing::Breach::of_margin);
      }
    }
    return found;
  }

  [[nodiscard]] Standing standing(const Tally& tally) const {
    return standing(requirements_.rates_at(tally.by_cell), tally.total);
  }

  /// How far the rates are from the aims. In a comparison it sums over the groups, so that it falls
  /// when any one of several outliers moves inwards.
  [[nodiscard]] double violation(const Vector& rates) const {
    double sum = 0;
    for (const Limit& limit : requirements_.limits()) {
      const auto [lowest, highest] = limit.extremes(rates);
      const auto excess = [&](double low, double high) {
        const double over = limit.form == Limit::Form::ratio
                                ? (high > 0 ? limit.aim - low / high : 0)
                                : high - (limit.form == Limit::Form::gap ? low : 0) - limit.aim;
        return std::max(over, 0.0);
      };
      for (const Index k : limit.rates) {
        sum += (excess(rates[lowest], rates[k]) + excess(rates[k], rates[highest])) / 2;
      }
    }
    return sum;
  }

 private:
  [[nodiscard]] double cost_of(double misses, double false_alarms) const {
    return (goal_ == Goal::false_positive ? 0 : misses) +
           (goal_ == Goal::false_negative ? 0 : false_alarms);
  }

  const Requirements& requirements_;
  Goal goal_;
  ByClass rows_;
};

}  // namespace pmqs::classifier

#pragma once

#include <compare>
#include <cstdint>

#include "aims.hpp"
#include "band.hpp"
#include "pmqs/shape.hpp"

namespace pmqs::classifier {

/// The option "minimize".
enum class Goal : std::uint8_t { loss, false_negative, false_positive };

/// How good a model's predictions on the training rows are. Less is better.
struct Standing {
  /// The worst that the rates do: break a margin only, or a limit itself.
  enum class Breach : std::uint8_t { none, of_margin, of_limit };

  Breach breach = Breach::of_limit;
  double cost = infinity;  ///< the wrong predictions that the goal counts: under `loss`, all
  double errors = infinity;

  auto operator<=>(const Standing&) const = default;

  void keep_state(State& state) { state(breach, cost, errors); }
};

/// A model's predictions, as sums of weights.
struct Tally {
  std::vector<ByKind> positives;  ///< by cell
  Vector wrong;                   ///< by class

  Tally(const Requirements& requirements, const TrainingRows& rows)
      : positives(requirements.cell_count()),
        wrong(Vector::Zero(rows.class_count())),
        groupings_(&requirements.groupings()) {}

  /// Counts rows of one class, and of the same groups as `row`. A negative weight takes them back.
  void add(std::uint64_t row, std::uint32_t label, std::uint32_t predicted, double weight) {
    // Without branches, which the rows would take at random.
    wrong[label] += static_cast<int>(predicted != label) * weight;
    for (const Grouping& grouping : *groupings_) {
      positives[grouping.cell_of(row)][grouping.kind_of(label)] +=
          static_cast<int>(predicted == grouping.positive_for(label)) * weight;
    }
  }

 private:
  const std::vector<Grouping>* groupings_;
};

/// Ranks models by their real rates.
class Ranking {
 public:
  Ranking(const Aims& aims, Goal goal, const TrainingRows& rows)
      : aims_(aims), goal_(goal), rows_(rows) {}

  [[nodiscard]] const Requirements& requirements() const { return aims_.requirements(); }
  [[nodiscard]] const TrainingRows& rows() const { return rows_; }
  [[nodiscard]] Goal goal() const { return goal_; }

  [[nodiscard]] Tally empty_tally() const { return {requirements(), rows_}; }
  [[nodiscard]] Measured measure(const Tally& tally) const {
    return aims_.measure(tally.positives);
  }

  /// The cost of the worst model.
  [[nodiscard]] double highest_cost() const { return cost_of(rows_.class_sizes()); }

  /// Of the best model that predicts one class for every row.
  [[nodiscard]] double constant_errors() const {
    const Vector costs = rows_.error_costs().cwiseProduct(rows_.class_sizes());
    return rows_.in_rows(costs.sum() - costs.maxCoeff());
  }
  [[nodiscard]] double cost(const Tally& tally) const { return cost_of(tally.wrong); }

  [[nodiscard]] Standing standing(const Measured& measured, const Tally& tally) const {
    Standing found{Standing::Breach::none, cost_of(tally.wrong), errors_of(tally.wrong)};
    for (Index k = 0; const Limit& limit : requirements().limits()) {
      const double value = limit.value(measured.rates);
      if (limit.excess(value, limit.level) > 0) {
        found.breach = Standing::Breach::of_limit;
      } else if (limit.excess(value, measured.aims[k]) > 0) {
        found.breach = std::max(found.breach, Standing::Breach::of_margin);
      }
      ++k;
    }
    return found;
  }

  [[nodiscard]] Standing standing(const Tally& tally) const {
    return standing(measure(tally), tally);
  }

  /// How far the rates are from their bands, in all.
  [[nodiscard]] double violation(const Measured& measured) const {
    double sum = 0;
    for (Index number = 0; const Limit& limit : requirements().limits()) {
      const Band band(limit, measured.rates, measured.aims[number++]);
      for (const Index k : limit.rates) {
        sum += band.violation(measured.rates[k]);
      }
    }
    return sum;
  }

 private:
  [[nodiscard]] double errors_of(const Vector& wrong) const {
    return rows_.in_rows(rows_.error_costs().dot(wrong));
  }

  [[nodiscard]] double cost_of(const Vector& wrong) const {
    if (goal_ == Goal::loss) {
      return errors_of(wrong);
    }
    return rows_.in_rows(wrong[goal_ == Goal::false_negative ? positive_class : negative_class]);
  }

  const Aims& aims_;
  Goal goal_;
  const TrainingRows& rows_;
};

}  // namespace pmqs::classifier

#pragma once

#include <algorithm>
#include <cmath>
#include <tuple>

#include "shifts.hpp"
#include "standing.hpp"

namespace pmqs::classifier {

/// A model's scores: for each subgroup, those of its positive rows and those of its negative ones.
using SubgroupScores = std::vector<std::array<std::vector<double>, 2>>;

/// Coordinate descent on the real rates, along the shifts. A shift keeps the order of the scores
/// within a subgroup, so a trial takes binary searches and no pass over the data.
///
/// It minimises cost + penalty · violation under a rising penalty, and keeps the best of all its
/// trials. A high penalty from the start would jump to a constant model, and stay there.
class ThresholdSearch {
 public:
  ThresholdSearch(const Ranking& ranking, const Subgroups& subgroups,
                  const std::vector<Shift>& shifts, SubgroupScores scores)
      : ranking_(ranking), subgroups_(subgroups), shifts_(shifts), scores_(std::move(scores)) {
    for (auto& classes : scores_) {
      std::ranges::for_each(classes, std::ranges::sort);
    }
  }

  /// Moves x to the best trial, and returns its standing.
  Standing improve(VectorOut x) {
    const std::vector<double> origin(shifts_.size());
    move_to(origin);
    best_ = {ranking_.standing(tally_), origin};
    for (const double first : first_penalties) {
      move_to(origin);
      for (double penalty = first; !descend(penalty) && penalty < last_penalty;) {
        penalty *= penalty_growth;
      }
      if (shifts_.size() == 1) {
        break;  // one line has been searched whole
      }
    }
    if (best_.standing.breach == Standing::Breach::none) {
      move_to(best_.steps);
      descend(barrier);
    }
    for (std::size_t k = 0; k < shifts_.size(); ++k) {
      for (const auto& [variable, change] : shifts_[k].variables) {
        x[variable] += best_.steps[k] * change;
      }
    }
    return best_.standing;
  }

 private:
  // A penalty is a price in the share of rows that are wrong, for each unit of rate.
  /// The first mends the model's own thresholds; the second lets small groups' go first.
  static constexpr std::array first_penalties{0.5, 1.0 / 128};
  static constexpr double penalty_growth = 4;
  static constexpr double last_penalty = 100;
  static constexpr double barrier = 1e12;
  /// Bounds the time under hundreds of groups, to about a second. Counts rates and searches.
  static constexpr std::int64_t most_work = 50'000'000;
  /// Scores that are nearer than this are never parted, since rounding could swap them.
  static constexpr double least_gap = 1e-9;

  struct Trial {
    Standing standing;
    std::vector<double> steps;  ///< along each shift
  };

  /// Calls `visit` on ranks in [0, size): all near `centre`, and further out ever fewer. The ends
  /// are among them. Repeated line searches thus close in on any rank.
  template <class Visit>
  static void for_ranks_around(Index centre, Index size, const Visit& visit) {
    constexpr Index dense = 32;
    const auto next = [](Index distance, Index end) {
      return distance + 1 < end ? std::min(distance + 1 + distance / dense, end - 1) : end;
    };
    for (Index distance = 0; distance < centre; distance = next(distance, centre)) {
      visit(centre - 1 - distance);
    }
    for (Index distance = 0; distance < size - centre; distance = next(distance, size - centre)) {
      visit(centre + distance);
    }
  }

  static Index count_up_to(const std::vector<double>& sorted, double value) {
    return std::ranges::upper_bound(sorted, value) - sorted.begin();
  }

  /// Brings the tally up to date with a subgroup whose scores have `offset` added.
  void recount(Index subgroup, double offset) {
    for (const Index kind : {0, 1}) {
      const std::vector<double>& scores = scores_[subgroup][kind];
      const auto count = static_cast<double>(std::ssize(scores) - count_up_to(scores, -offset));
      const double before = std::exchange(predicted_[subgroup][kind], count);
      tally_.add(subgroups_.cells[subgroup], kind, count - before);
    }
  }

  void move_to(const std::vector<double>& steps) {
    steps_ = steps;
    offsets_.assign(subgroups_.size(), 0);
    for (std::size_t k = 0; k < shifts_.size(); ++k) {
      for (const auto& [subgroup, slope] : shifts_[k].subgroups) {
        offsets_[subgroup] += steps[k] * slope;
      }
    }
    predicted_.assign(subgroups_.size(), {});
    tally_ = {std::vector<ByClass>(ranking_.requirements().cell_count())};
    for (Index subgroup = 0; subgroup < subgroups_.size(); ++subgroup) {
      recount(subgroup, offsets_[subgroup]);
    }
  }

  /// 0, and steps that lie halfway between two at which a prediction changes, or beyond them all.
  [[nodiscard]] std::vector<double> steps_to_try(const Shift& shift) const {
    std::vector<double> changes;
    for (const auto& [subgroup, slope] : shift.subgroups) {
      const double offset = offsets_[subgroup];
      for (const std::vector<double>& scores : scores_[subgroup]) {
        for_ranks_around(count_up_to(scores, -offset), std::ssize(scores),
                         [&](Index k) { changes.push_back(-(scores[k] + offset) / slope); });
      }
    }
    std::ranges::sort(changes);
    std::vector<double> between{changes.front() - 1};
    for (std::size_t k = 1; k < changes.size(); ++k) {
      if (changes[k] - changes[k - 1] > least_gap * (1 + std::abs(changes[k]))) {
        between.push_back(std::midpoint(changes[k - 1], changes[k]));
      }
    }
    between.push_back(changes.back() + 1);
    std::vector<double> steps{0};
    for_ranks_around(count_up_to(between, 0), std::ssize(between),
                     [&](Index k) { steps.push_back(between[k]); });
    return steps;
  }

  /// Takes the best step along one shift; of equal ones, the shortest. Returns whether it moved.
  bool search_line(std::size_t number, double penalty) {
    const Shift& shift = shifts_[number];
    std::tuple least(infinity, infinity, infinity, 0.0);
    for (const double step : steps_to_try(shift)) {
      for (const auto& [subgroup, slope] : shift.subgroups) {
        recount(subgroup, offsets_[subgroup] + step * slope);
      }
      const Vector rates = ranking_.requirements().rates_at(tally_.by_cell);
      const Standing standing = ranking_.standing(rates, tally_.total);
      if (standing < best_.standing) {
        best_ = {standing, steps_};
        best_.steps[number] += step;
      }
      const double merit =
          standing.cost / ranking_.highest_cost() + penalty * ranking_.violation(rates);
      least = std::min(least, {merit, standing.errors, std::abs(step), step});
      work_ += rates.size() + 2 * std::ssize(shift.subgroups);
    }
    const double step = std::get<3>(least);
    steps_[number] += step;
    for (const auto& [subgroup, slope] : shift.subgroups) {
      recount(subgroup, offsets_[subgroup] += step * slope);
    }
    return step != 0;
  }

  /// Until no shift helps. Returns whether the aims are met there.
  bool descend(double penalty) {
    for (std::size_t number = 0, idle = 0; idle < shifts_.size() && work_ < most_work; ++number) {
      idle = search_line(number % shifts_.size(), penalty) ? 0 : idle + 1;
    }
    return ranking_.standing(tally_).breach == Standing::Breach::none;
  }

  const Ranking& ranking_;
  const Subgroups& subgroups_;
  const std::vector<Shift>& shifts_;
  SubgroupScores scores_;  ///< ascending
  std::vector<double> steps_;
  std::vector<double> offsets_;     ///< by subgroup, which the steps add to its scores
  std::vector<ByClass> predicted_;  ///< by subgroup
  Tally tally_;
  Trial best_;
  std::int64_t work_ = 0;
};

}  // namespace pmqs::classifier

#pragma once

#include <algorithm>
#include <cmath>
#include <tuple>

#include "shifted_tally.hpp"

namespace pmqs::classifier {

/// Coordinate descent on the real rates, along the shifts.
///
/// It minimises cost + penalty · violation under a rising penalty, and keeps the best of all its
/// trials. A high penalty from the start would jump to a constant model, and stay there.
class ThresholdSearch {
 public:
  ThresholdSearch(const Ranking& ranking, const Subgroups& subgroups,
                  const std::vector<Shift>& shifts, const Matrix& scores)
      : ranking_(ranking),
        subgroups_(subgroups),
        shifts_(shifts),
        scores_(scores),
        offsets_(Matrix::Zero(subgroups.size(), scores.cols())),
        shifted_(ranking, subgroups, scores, offsets_, shifts.empty() ? 0 : shifts[0].score) {
    for (const Shift& shift : shifts) {
      own_rates_.push_back(few_rates_of(shift));
    }
  }

  /// Moves x to the best trial, and returns its standing.
  Standing improve(VectorOut x) {
    const std::vector<double> origin(shifts_.size());
    move_to(origin);
    best_ = {ranking_.standing(shifted_.tally()), origin};
    // The violation is a sum over the rates, and each of many rates has few rows.
    const double share =
        std::min(1.0, few_rates / static_cast<double>(ranking_.requirements().rates().size()));
    for (const double first : first_penalties) {
      move_to(origin);
      for (double penalty = first * share; !descend(penalty) && penalty < last_penalty;) {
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
    add_steps(best_.steps, x);
    return best_.standing;
  }

  /// Moves x to the least cost that the same search finds without a penalty.
  void ignore_limits(VectorOut x) {
    work_ = most_work / 2;
    move_to(std::vector<double>(shifts_.size()));
    descend(0);
    add_steps(steps_, x);
  }

 private:
  // A penalty is in shares of wrong rows for each unit of violation.
  /// The search starts once from each. Under the high one any threshold may move at once. Under
  /// the low one those of small groups move first, since they cost the fewest errors.
  static constexpr std::array first_penalties{0.5, 1.0 / 128};
  static constexpr double few_rates = 20;
  static constexpr double penalty_growth = 4;
  static constexpr double last_penalty = 100;
  static constexpr double barrier = 1e12;
  /// In evaluated rates and binary searches. It is spent in about half a second.
  static constexpr std::int64_t most_work = 20'000'000;
  /// Scores that are nearer than this are never parted, since rounding could swap them.
  static constexpr double least_gap = 1e-9;

  struct OwnRate {
    const Rate* rate;
    std::size_t limit;
  };

  struct Trial {
    Standing standing;
    std::vector<double> steps;  ///< along each shift
  };

  /// Calls `visit` on ranks in [0, size): all near `centre`, and further out ever fewer. The ends
  /// are among them. Repeated line searches thus close in on any rank.
  template <class Visit>
  void for_ranks_around(Index centre, Index size, const Visit& visit) const {
    constexpr std::size_t many_shifts = 24;
    const Index dense = shifts_.size() < many_shifts ? 32 : 4;
    const auto next = [=](Index distance, Index end) {
      return distance + 1 < end ? std::min(distance + 1 + distance / dense, end - 1) : end;
    };
    for (Index distance = 0; distance < centre; distance = next(distance, centre)) {
      visit(centre - 1 - distance);
    }
    for (Index distance = 0; distance < size - centre; distance = next(distance, size - centre)) {
      visit(centre + distance);
    }
  }

  void add_steps(const std::vector<double>& steps, VectorOut x) const {
    for (std::size_t k = 0; k < shifts_.size(); ++k) {
      for (const auto& [variable, change] : shifts_[k].variables) {
        x[variable] += steps[k] * change;
      }
    }
  }

  void recount_all() {
    for (Index subgroup = 0; subgroup < subgroups_.size(); ++subgroup) {
      shifted_.recount(subgroup, offsets_(subgroup, shifted_.score()));
    }
  }

  /// Sorts the rows anew, by this score against the others as they are now.
  void turn_to(Index score) {
    shifted_ = {ranking_, subgroups_, scores_, offsets_, score};
    work_ += scores_.size();
    recount_all();
  }

  void move_to(const std::vector<double>& steps) {
    steps_ = steps;
    offsets_.setZero();
    for (std::size_t k = 0; k < shifts_.size(); ++k) {
      for (const auto& [subgroup, slope] : shifts_[k].subgroups) {
        offsets_(subgroup, shifts_[k].score) += steps[k] * slope;
      }
    }
    if (scores_.cols() > 1) {
      turn_to(shifted_.score());
    } else {
      recount_all();
    }
  }

  /// 0, and steps that lie halfway between two at which a prediction changes, or beyond them all.
  [[nodiscard]] std::vector<double> steps_to_try(const Shift& shift) const {
    std::vector<double> changes;
    for (const auto& [subgroup, slope] : shift.subgroups) {
      const double offset = offsets_(subgroup, shift.score);
      for (const ShiftedTally::Run& run : shifted_.runs(subgroup)) {
        for_ranks_around(count_up_to(run.leads, -offset), std::ssize(run.leads),
                         [&](Index k) { changes.push_back(-(run.leads[k] + offset) / slope); });
      }
    }
    if (changes.empty()) {
      return {0};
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
    // If the last step was along this line, one of them is 0 up to rounding. Centre on that one.
    for_ranks_around(count_up_to(between, least_gap), std::ssize(between),
                     [&](Index k) { steps.push_back(between[k]); });
    return steps;
  }

  void try_step(const Shift& shift, double step) {
    for (const auto& [subgroup, slope] : shift.subgroups) {
      shifted_.recount(subgroup, offsets_(subgroup, shift.score) + step * slope);
      work_ += std::ssize(shifted_.runs(subgroup));
    }
  }

  /// Keeps the present trial if it is the best. It lies `step` further along one shift.
  Standing record(const Measured& measured, std::size_t number, double step) {
    const Standing standing = ranking_.standing(measured, shifted_.tally());
    if (standing < best_.standing) {
      best_ = {standing, steps_};
      best_.steps[number] += step;
    }
    work_ += measured.rates.size();
    return standing;
  }

  /// The merit of the present trial, and its errors to break ties.
  std::pair<double, double> judge(std::size_t number, double step, double penalty) {
    const Tally& tally = shifted_.tally();
    const double cost = ranking_.cost(tally) / ranking_.highest_cost();
    if (penalty == 0) {
      return {cost, 0};
    }
    if (const std::vector<OwnRate>& own = own_rates_[number]; !own.empty()) {
      double violation = 0;
      for (const auto& [rate, limit] : own) {
        violation += bands_[limit].violation(rate->at(tally.positives[rate->cell]));
      }
      return {cost + penalty * violation, 0};
    }
    const Measured measured = ranking_.measure(tally);
    return {cost + penalty * ranking_.violation(measured), record(measured, number, step).errors};
  }

  void place_bands() {
    const Measured measured = ranking_.measure(shifted_.tally());
    record(measured, 0, 0);
    bands_.clear();
    for (const Limit& limit : ranking_.requirements().limits()) {
      bands_.emplace_back(limit, measured.rates, measured.aims[std::ssize(bands_)]);
    }
  }

  /// The rates that a shift changes, if they are a small part of all. Else none.
  [[nodiscard]] std::vector<OwnRate> few_rates_of(const Shift& shift) const {
    constexpr std::size_t least_saving = 16;
    const Requirements& requirements = ranking_.requirements();
    std::vector<bool> is_moved(requirements.cell_count());
    for (const auto& [subgroup, slope] : shift.subgroups) {
      for (const Grouping& grouping : requirements.groupings()) {
        is_moved[grouping.cell_of(subgroups_.first_rows[subgroup])] = true;
      }
    }
    std::vector<OwnRate> found;
    for (std::size_t limit = 0; limit < requirements.limits().size(); ++limit) {
      for (const Index k : requirements.limits()[limit].rates) {
        if (const Rate& rate = requirements.rates()[k]; is_moved[rate.cell]) {
          found.push_back({&rate, limit});
        }
      }
    }
    found.resize(least_saving * found.size() <= requirements.rates().size() ? found.size() : 0);
    return found;
  }

  /// Takes the best step along one shift; of equal ones, the shortest. Returns whether it moved.
  bool search_line(std::size_t number, double penalty) {
    const Shift& shift = shifts_[number];
    if (shift.score != shifted_.score()) {
      turn_to(shift.score);
    }
    std::tuple least(infinity, infinity, infinity, 0.0);
    for (const double step : steps_to_try(shift)) {
      try_step(shift, step);
      const auto [merit, errors] = judge(number, step, penalty);
      least = std::min(least, {merit, errors, std::abs(step), step});
    }
    const double step = std::get<3>(least);
    steps_[number] += step;
    for (const auto& [subgroup, slope] : shift.subgroups) {
      shifted_.recount(subgroup, offsets_(subgroup, shift.score) += step * slope);
    }
    return step != 0;
  }

  /// Until no shift helps. Returns whether the aims are met there.
  bool descend(double penalty) {
    for (std::size_t number = 0, idle = 0; idle < shifts_.size() && work_ < most_work; ++number) {
      if (number % shifts_.size() == 0) {
        place_bands();
      }
      idle = search_line(number % shifts_.size(), penalty) ? 0 : idle + 1;
    }
    if (!shifts_.empty()) {
      place_bands();
    }
    return ranking_.standing(shifted_.tally()).breach == Standing::Breach::none;
  }

  const Ranking& ranking_;
  const Subgroups& subgroups_;
  const std::vector<Shift>& shifts_;
  const Matrix& scores_;  ///< a row for each training row
  Matrix offsets_;        ///< by subgroup, which the steps add to its scores
  ShiftedTally shifted_;
  std::vector<double> steps_;
  /// For each shift. With hundreds of groups it would take too long to measure all rates at each
  /// step. So a shift of few rates is judged by those alone, in bands that move once in a sweep.
  std::vector<std::vector<OwnRate>> own_rates_;
  std::vector<Band> bands_;
  Trial best_;
  std::int64_t work_ = 0;
};

}  // namespace pmqs::classifier

#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "shifts.hpp"
#include "standing.hpp"

namespace pmqs::classifier {

/// As std::upper_bound, whose branches the processor could not foresee.
inline Index count_up_to(const std::vector<double>& sorted, double value) {
  Index below = 0;
  for (Index left = std::ssize(sorted); left > 0; left /= 2) {
    below += sorted[below + left / 2] <= value ? left - left / 2 : 0;
  }
  return below;
}

/// The tally of a model while one of its scores is shifted, by an offset for each subgroup. That
/// keeps the order of the rows within a subgroup, so it takes binary searches and no pass.
class ShiftedTally {
 public:
  /// The rows of one subgroup and one class that have the same rival: the class that they are
  /// given unless the shifted score wins.
  struct Run {
    std::uint32_t label;
    std::uint32_t rival;
    std::vector<double> leads;          ///< of the score over the rival's, ascending
    std::vector<double> weights_below;  ///< before each of them, and after the last
    double won = 0;                     ///< the weight that the tally gives to the shifted score
  };

  /// `offsets` has a row for each subgroup. Those of the shifted score are given to `recount`.
  ShiftedTally(const Ranking& ranking, const Subgroups& subgroups, const Matrix& scores,
               const Matrix& offsets, Index score)
      : subgroups_(&subgroups),
        score_(score),
        winner_(scores.cols() == 1 ? positive_class : score),
        tally_(ranking.empty_tally()),
        runs_(subgroups.size()) {
    const TrainingRows& rows = ranking.rows();
    // Multiples of this add up exactly, so equal predictions tie whatever moves led to them.
    const double unit = std::ldexp(1.0, std::ilogb(rows.total()) - 50);
    std::vector<std::vector<Lead>> found(subgroups.size() *
                                         rows.class_count());  // by subgroup and class
    for (Index row = 0; row < scores.rows(); ++row) {
      const Index subgroup = subgroups.of_row[row];
      std::uint32_t rival = negative_class;
      double highest = scores.cols() == 1 ? 0 : -infinity;
      for (Index other = 0; other < scores.cols(); ++other) {
        if (const double value = scores(row, other) + offsets(subgroup, other);
            other != score && value > highest) {
          highest = value;
          rival = other;
        }
      }
      if (const double weight = std::rint(rows.weight(row) / unit) * unit; weight > 0) {
        found[subgroup * rows.class_count() + rows.label(row)].push_back(
            {scores(row, score) - highest, weight, rival});
      }
    }
    for (Index k = 0; k < std::ssize(found); ++k) {
      add_runs(k / rows.class_count(), k % rows.class_count(), sorted(std::move(found[k])));
    }
  }

  [[nodiscard]] Index score() const { return score_; }
  [[nodiscard]] const Tally& tally() const { return tally_; }
  [[nodiscard]] const std::vector<Run>& runs(Index subgroup) const { return runs_[subgroup]; }

  /// Brings the tally up to date with a subgroup whose score has `offset` added.
  void recount(Index subgroup, double offset) {
    for (Run& run : runs_[subgroup]) {
      const double won =
          run.weights_below.back() - run.weights_below[count_up_to(run.leads, -offset)];
      if (const double change = won - std::exchange(run.won, won); change != 0) {
        tally_.add(subgroups_->first_rows[subgroup], run.label, winner_, change);
        tally_.add(subgroups_->first_rows[subgroup], run.label, run.rival, -change);
      }
    }
  }

 private:
  struct Lead {
    double lead;
    double weight;
    std::uint32_t rival;
  };

  /// Deals them into buckets of equal width first, which leaves little to compare.
  static std::vector<Lead> sorted(std::vector<Lead> leads) {
    constexpr std::size_t in_bucket = 2;
    const std::size_t buckets = leads.size() / in_bucket + 1;
    const auto [lowest, highest] = std::ranges::minmax_element(leads, {}, &Lead::lead);
    const double density =
        leads.empty() ? 0 : static_cast<double>(buckets - 1) / (highest->lead - lowest->lead);
    if (!std::isnormal(density)) {
      std::ranges::sort(leads, {}, &Lead::lead);
      return leads;
    }
    const auto bucket_of = [&, least = lowest->lead](const Lead& each) {
      return static_cast<Index>((each.lead - least) * density);
    };
    std::vector<Index> starts(buckets + 1);
    for (const Lead& each : leads) {
      ++starts[bucket_of(each)];
    }
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    std::vector<Lead> dealt(leads.size());
    for (const Lead& each : leads) {
      dealt[--starts[bucket_of(each)]] = each;
    }
    for (std::size_t k = 0; k < buckets; ++k) {
      std::ranges::sort(dealt.begin() + starts[k], dealt.begin() + starts[k + 1], {}, &Lead::lead);
    }
    return dealt;
  }

  void add_runs(Index subgroup, std::uint32_t label, const std::vector<Lead>& leads) {
    std::vector<Run>& runs = runs_[subgroup];
    const auto first = std::ssize(runs);
    for (const auto& [lead, weight, rival] : leads) {
      auto run = std::ranges::find(runs.begin() + first, runs.end(), rival, &Run::rival);
      run = run != runs.end() ? run : runs.insert(run, {label, rival, {}, {0}});
      run->leads.push_back(lead);
      run->weights_below.push_back(run->weights_below.back() + weight);
    }
    for (const Run& run : std::span(runs).subspan(first)) {
      tally_.add(subgroups_->first_rows[subgroup], label, run.rival, run.weights_below.back());
    }
  }

  const Subgroups* subgroups_;
  Index score_;
  std::uint32_t winner_;
  Tally tally_;
  std::vector<std::vector<Run>> runs_;  ///< by subgroup
};

}  // namespace pmqs::classifier

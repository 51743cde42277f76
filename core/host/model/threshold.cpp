#include "host/model/threshold.hpp"

#include <algorithm>
#include <cmath>

namespace pmqs::host::model {
namespace {

Sample sample_of(const Negatives& negatives, std::size_t errors, double heaviest) {
  Sample sample;
  sample.rows = {static_cast<double>(errors), static_cast<double>(negatives.size())};
  sample.heaviest = heaviest;
  for (std::size_t k = 0; k < negatives.size(); ++k) {
    const double weight = negatives[k].weight;
    sample.weights.rows += weight;
    sample.squares.rows += weight * negatives[k].cluster_weight;
    if (k + 1 == errors) {
      sample.weights.count = sample.weights.rows;
      sample.squares.count = sample.squares.rows;
    }
  }
  return sample;
}

}  // namespace

std::vector<Negatives> negatives_of(const Scores& scores, const Examples& examples) {
  std::vector<Negatives> by_group;
  for (const Grouping& grouping : examples.groupings) {
    const std::size_t first = by_group.size();  // its one class is the positive one
    by_group.resize(first + grouping.groups.names.size());
    for (std::size_t row = 0; row < scores.rows; ++row) {
      const std::uint32_t group = grouping.groups.of_row[row];
      if (examples.classes.of_row[row] == 0 && group != Partition::no_group &&
          examples.weight_of(row) > 0) {
        by_group[first + group].push_back(
            {scores.at(row, 0), examples.weight_of(row), examples.cluster_weight_of(row)});
      }
    }
  }
  for (Negatives& group : by_group) {
    group = examples.ranks.join(std::move(group));
    std::ranges::sort(group, std::greater{},
                      [](const Negative& each) { return std::pair(each.score, each.weight); });
  }
  return by_group;
}

std::optional<Sample> most_errors(const Negatives& negatives, double heaviest, double level,
                                  double risk) {
  const std::size_t too_many = first_where(0, negatives.size(), [&](std::size_t errors) {
    return upper_bound(sample_of(negatives, errors, heaviest), risk) > level;
  });
  return too_many > 0 ? std::optional(sample_of(negatives, too_many - 1, heaviest)) : std::nullopt;
}

// Just above a score, so that its row stays negative where rounding differs.
double threshold_after(const Negatives& negatives, std::size_t errors) {
  if (errors >= negatives.size()) {
    return -HUGE_VAL;
  }
  const double score = negatives[errors].score;
  return score + 1e-9 * std::max(1.0, std::abs(score));
}

double lowest_threshold(const Negatives& negatives, double level) {
  const std::size_t errors = first_where(0, negatives.size(), [&](std::size_t k) {
    return sample_of(negatives, k + 1, 0).weights.value() > level;
  });
  return threshold_after(negatives, errors);
}

}  // namespace pmqs::host::model

#include "host/model/performance.hpp"

#include <algorithm>
#include <cmath>

namespace pmqs::host::model {
namespace {

double loss_of(const Scores& scores, std::size_t row, std::size_t classes, std::uint32_t label) {
  if (classes == 2) {
    const double signed_score = label == 1 ? scores.at(row, 0) : -scores.at(row, 0);
    return std::max(-signed_score, 0.0) + std::log1p(std::exp(-std::abs(signed_score)));
  }
  const double highest = scores.at(row, scores.predicted(row, classes, 0));
  double sum = 0;
  for (std::size_t k = 0; k < classes; ++k) {
    sum += std::exp(scores.at(row, k) - highest);
  }
  return highest + std::log(sum) - scores.at(row, label);
}

/// From a fine histogram of the scores, which ranks can add up, and which takes no sorting. Its
/// bins are narrowest near the scores' mean. Rows in one bin count as tied.
double auc_of(const Scores& scores, const Examples& examples) {
  constexpr std::size_t bins = 1 << 14;
  const auto mean_of = [&](const auto& term) {
    std::array<double, 2> sum_and_rows{0, static_cast<double>(scores.rows)};
    for (std::size_t row = 0; row < scores.rows; ++row) {
      sum_and_rows[0] += term(scores.at(row, 0));
    }
    examples.ranks.sum(sum_and_rows);
    return sum_and_rows[0] / sum_and_rows[1];
  };
  // Keeps the order, and keeps a few huge scores from moving the mean.
  const auto tamed = [](double score) { return score / std::sqrt(1 + std::abs(score)); };
  const double centre = mean_of(tamed);
  const double spread = mean_of([&](double score) { return std::abs(tamed(score) - centre); });
  std::vector<double> weights(2 * bins);
  for (std::size_t row = 0; row < scores.rows; ++row) {
    if (const std::uint32_t label = examples.classes.of_row[row]; label != unlabelled) {
      const double offset = tamed(scores.at(row, 0)) - centre;
      const double place = spread > 0 ? offset / (std::abs(offset) + spread) : 0;
      const auto bin = static_cast<std::size_t>((place + 1) / 2 * (bins - 1));
      weights[2 * bin + label] += examples.weight_of(row);
    }
  }
  examples.ranks.sum(weights);
  double negatives = 0;
  double positives = 0;
  double ordered_pairs = 0;
  for (std::size_t bin = 0; bin < bins; ++bin) {
    ordered_pairs += weights[2 * bin + 1] * (negatives + weights[2 * bin] / 2);
    negatives += weights[2 * bin];
    positives += weights[2 * bin + 1];
  }
  return ordered_pairs / (negatives * positives);
}

std::vector<Outcomes> own_outcomes(const Examples& examples, const Grouping& grouping,
                                   std::uint32_t positive,
                                   std::span<const std::uint32_t> predicted) {
  std::vector<Outcomes> outcomes;
  outcomes.reserve(grouping.groups.names.size());
  for (const std::string& name : grouping.groups.names) {
    outcomes.push_back({grouping.name, name,
                        grouping.within.empty() ? "" : grouping.within[outcomes.size()], positive,
                        rates::shown_class(positive, examples.classes.names)});
  }
  for (std::size_t row = 0; row < predicted.size(); ++row) {
    const std::uint32_t label = examples.classes.of_row[row];
    const std::uint32_t group = grouping.groups.of_row[row];
    const double weight = examples.weight_of(row);
    if (label != unlabelled && group != Partition::no_group && weight > 0) {
      const std::uint32_t wanted = positive == rates::own_class ? label : positive;
      const std::size_t cell = (label == wanted ? 0 : 2) + (predicted[row] == wanted ? 0 : 1);
      Outcomes& found = outcomes[group];
      found.cells[cell] += weight;
      found.squares[cell] += weight * examples.cluster_weight_of(row);
      ++found.counts[cell];
      found.heaviest[cell / 2] =
          std::max(found.heaviest[cell / 2], examples.cluster_weight_of(row));
    }
  }
  return outcomes;
}

void add_up(std::vector<Outcomes>& outcomes, const Ranks& ranks) {
  constexpr std::array parts{&Outcomes::cells, &Outcomes::squares, &Outcomes::counts};
  std::vector<double> sums;
  std::vector<std::array<double, 2>> heaviest;
  for (const Outcomes& each : outcomes) {
    for (const auto part : parts) {
      sums.insert(sums.end(), (each.*part).begin(), (each.*part).end());
    }
    heaviest.push_back(each.heaviest);
  }
  ranks.sum(sums);
  auto next = sums.begin();
  for (Outcomes& each : outcomes) {
    for (const auto part : parts) {
      next = std::ranges::copy_n(next, std::ssize(each.*part), (each.*part).begin()).in;
    }
  }
  for (std::size_t k = 0; const auto [positive, negative] : ranks.join(std::move(heaviest))) {
    std::array<double, 2>& found = outcomes[k++ % outcomes.size()].heaviest;
    found = {std::max(found[0], positive), std::max(found[1], negative)};
  }
}

}  // namespace

std::uint32_t Scores::predicted(std::size_t row, std::size_t classes, double threshold) const {
  if (classes == 2) {
    return at(row, 0) > threshold ? 1 : 0;
  }
  std::uint32_t best = 0;
  for (std::uint32_t k = 1; k < classes; ++k) {
    best = at(row, k) > at(row, best) ? k : best;
  }
  return best;
}

Performance performance_of(std::span<const std::uint32_t> predicted, const Examples& examples) {
  Performance found;
  for (const Grouping& grouping : examples.groupings) {
    for (const std::uint32_t positive : grouping.classes) {
      std::ranges::move(own_outcomes(examples, grouping, positive, predicted),
                        std::back_inserter(found.outcomes));
    }
  }
  add_up(found.outcomes, examples.ranks);
  return found;
}

Performance performance_of(const Scores& scores, double threshold, const Examples& examples) {
  const std::size_t classes = examples.classes.names.size();
  double loss = 0;
  std::vector<std::uint32_t> predicted(scores.rows);
  for (std::size_t row = 0; row < scores.rows; ++row) {
    predicted[row] = scores.predicted(row, classes, threshold);
    if (const std::uint32_t label = examples.classes.of_row[row]; label != unlabelled) {
      loss += examples.weight_of(row) * loss_of(scores, row, classes, label);
    }
  }
  Performance found = performance_of(predicted, examples);
  found.loss = examples.ranks.total(loss) / found.outcomes[0].rate("error").rows;
  found.auc = classes == 2 ? auc_of(scores, examples) : NAN;
  return found;
}

}  // namespace pmqs::host::model

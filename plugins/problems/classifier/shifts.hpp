#pragma once

#include <optional>
#include <unordered_map>
#include <utility>

#include "pmqs/random.hpp"
#include "requirements.hpp"
#include "scorer.hpp"

namespace pmqs::classifier {

/// The rows that share their group in every grouping form a subgroup.
struct Subgroups {
  std::vector<std::uint32_t> of_row;
  std::vector<std::uint64_t> first_rows;

  Subgroups(const Requirements& requirements, std::int64_t rows) : of_row(rows) {
    first_rows = {0};
    for (const Grouping& grouping : requirements.groupings()) {
      split_by(grouping);
    }
  }

  [[nodiscard]] Index size() const { return std::ssize(first_rows); }

 private:
  /// Subgroups are numbered in the order of their first rows.
  void split_by(const Grouping& grouping) {
    std::unordered_map<Index, std::uint32_t> numbers;
    first_rows.clear();
    for (std::size_t row = 0; row < of_row.size(); ++row) {
      const auto [entry, is_new] = numbers.try_emplace(
          of_row[row] * grouping.cell_count() + grouping.group_of(row), numbers.size());
      if (is_new) {
        first_rows.push_back(row);
      }
      of_row[row] = entry->second;
    }
  }
};

/// A direction in x along which one score changes, and alike for all rows of a subgroup.
struct Shift {
  using Entries = std::vector<std::pair<Index, double>>;

  Index score;
  Entries variables;
  Entries subgroups;  ///< the change of their scores, where it is not 0
};

/// The features that are constant within each subgroup, such as a group's indicator. Under random
/// weights that add up to 0 in each subgroup, exactly those have a weighted sum of 0.
inline std::vector<Index> features_of_groups(const Data& data, const Subgroups& subgroups,
                                             Index features) {
  constexpr double rounding = 1e-9;
  if (subgroups.size() == 1) {
    return {};
  }
  const auto weight_of = [](std::uint64_t row) { return Random(row).uniform(-1, 1); };
  std::vector<std::array<double, 2>> sums_and_counts(subgroups.size());
  for (std::size_t row = 0; row < subgroups.of_row.size(); ++row) {
    auto& [sum, count] = sums_and_counts[subgroups.of_row[row]];
    sum += weight_of(row);
    ++count;
  }
  Vector plain = Vector::Zero(features);
  Vector centred = plain;
  Vector weights;
  for_each_block(std::ssize(subgroups.of_row), [&](Samples rows) {
    weights.resize(std::ssize(rows));
    std::ranges::transform(rows, weights.begin(), weight_of);
    data.add_rows(rows, weights, plain);
    for (Index k = 0; k < weights.size(); ++k) {
      const auto [sum, count] = sums_and_counts[subgroups.of_row[rows[k]]];
      weights[k] -= sum / count;
    }
    data.add_rows(rows, weights, centred);
  });
  std::vector<Index> found;
  const bool has_intercept = data.feature_names().back() == "(intercept)";
  for (Index j = 0; j < features - (has_intercept ? 1 : 0); ++j) {
    if (std::abs(centred[j]) < rounding * std::abs(plain[j])) {
      found.push_back(j);
    }
  }
  return found;
}

/// The intercept and the groups' own features. A feature's shift also moves the intercept, so that
/// the scores stay put where the feature is lowest. An indicator thus moves its own group alone.
inline void add_shifts(const Data& data, const Scorer& scorer, const Subgroups& subgroups,
                       const std::vector<Index>& own, Index score, std::vector<Shift>& shifts) {
  const std::optional<Index> intercept = scorer.intercept(score);
  const auto add = [&](Shift::Entries variables, const Vector& changes) {
    Shift shift{score, std::move(variables), {}};
    for (Index subgroup = 0; subgroup < changes.size(); ++subgroup) {
      if (changes[subgroup] != 0) {
        shift.subgroups.emplace_back(subgroup, changes[subgroup]);
      }
    }
    if (!shift.subgroups.empty()) {
      shifts.push_back(std::move(shift));
    }
  };
  Vector values(subgroups.size());
  for (const Index feature : own) {
    const Index variable = scorer.first_variable(score) + feature;
    const Vector unit = Vector::Unit(scorer.features(), feature);
    data.multiply(subgroups.first_rows, unit, values);
    if (!intercept) {
      add({{variable, 1}}, values);
      continue;
    }
    const auto add_around = [&](double pivot) {
      add({{variable, 1}, {*intercept, -pivot}}, values.array() - pivot);
    };
    add_around(values.minCoeff());
    if (own.size() == 1) {  // a 0/1 column: the other group has no feature to move it
      add_around(values.maxCoeff());
    }
  }
  if (intercept) {
    add({{*intercept, 1}}, Vector::Ones(subgroups.size()));
  }
}

/// The shifts of each score that a limit is on. Only a linear model shifts by `own` features.
inline std::vector<Shift> shifts_of(const Data& data, const Scorer& scorer,
                                    const Requirements& requirements, const Subgroups& subgroups,
                                    std::vector<Index> own) {
  constexpr std::size_t most_features = 1000;  // as many as a column may have groups
  own.resize(scorer.hidden() == 0 ? std::min(own.size(), most_features) : 0);
  std::vector<Shift> shifts;
  for (std::uint32_t score = 0; score < scorer.score_count(); ++score) {
    const auto is_on_it = [&](const Grouping& each) { return each.positive_for(score) == score; };
    if (scorer.score_count() == 1 || std::ranges::any_of(requirements.groupings(), is_on_it)) {
      add_shifts(data, scorer, subgroups, own, score, shifts);
    }
  }
  return shifts;
}

}  // namespace pmqs::classifier

#pragma once

#include <cmath>

#include "host/model/groupings.hpp"

/// What a model predicts for rows of known classes.
namespace pmqs::host::model {

/// Among classes: a row that no rate counts.
inline constexpr std::uint32_t unlabelled = UINT32_MAX;

/// This rank's share of the rows that a model is measured on.
struct Examples {
  RowGroups classes;
  std::vector<double> weights;  ///< empty for ones
  std::vector<Grouping> groupings;
  Ranks ranks = {};
  /// Of the rows that each row may depend on, itself among them. Empty for independent rows.
  std::vector<double> cluster_weights = {};

  [[nodiscard]] double weight_of(std::size_t row) const {
    return weights.empty() ? 1 : weights[row];
  }
  [[nodiscard]] double cluster_weight_of(std::size_t row) const {
    return cluster_weights.empty() ? weight_of(row) : cluster_weights[row];
  }
};

/// The first score of each row, then the second of each, and so on.
struct Scores {
  std::vector<double> values;
  std::size_t rows = 0;

  [[nodiscard]] double at(std::size_t row, std::size_t score) const {
    return values[score * rows + row];
  }

  /// Of two classes, the second if the first score is above the threshold. Of more, the first with
  /// the highest score.
  [[nodiscard]] std::uint32_t predicted(std::size_t row, std::size_t classes,
                                        double threshold) const;
};

/// The predictions in one group, with one class as the positive one.
struct Outcomes {
  std::string grouping;
  std::string group;   ///< such as "sex=F"
  std::string within;  ///< such as "job=admin", or empty
  std::uint32_t positive_class = 1;
  std::string shown_class = {};
  rates::Confusion cells = {};    ///< the rows' weights
  rates::Confusion squares = {};  ///< of their weights, each times that of its cluster
  rates::Confusion counts = {};   ///< of the rows that have a weight
  /// The largest weight of a positive row's cluster, and that of a negative one's.
  std::array<double, 2> heaviest = {};

  [[nodiscard]] rates::Fraction rate(std::string_view name) const {
    return rates::definition_of(name).of(cells);
  }
  [[nodiscard]] std::string title() const {
    if (shown_class.empty()) {
      return group;
    }
    return "class " + shown_class + (grouping.empty() ? "" : ", " + group);
  }
  /// Under `own_class` only the errors mean anything.
  [[nodiscard]] bool has(const rates::Definition& rate) const {
    return positive_class != rates::own_class || rate.name == "error";
  }
  [[nodiscard]] double rows() const { return counts[0] + counts[1] + counts[2] + counts[3]; }
};

struct Performance {
  /// By grouping, class and group. The first is of all labelled rows.
  std::vector<Outcomes> outcomes;
  double loss = NAN;  ///< the mean logistic loss of the scores, or with more classes the softmax's
  double auc = NAN;   ///< the area under the ROC curve, with two classes

  [[nodiscard]] double rows() const { return outcomes[0].rows(); }
  [[nodiscard]] double accuracy() const { return 1 - outcomes[0].rate("error").value(); }
};

/// Of predicted classes. It has no loss and no AUC.
Performance performance_of(std::span<const std::uint32_t> predicted, const Examples& examples);

Performance performance_of(const Scores& scores, double threshold, const Examples& examples);

}  // namespace pmqs::host::model

#pragma once

#include "link.hpp"
#include "scorer.hpp"
#include "standing.hpp"

namespace pmqs::classifier {

inline Goal goal_of(const Options& options, const TrainingRows& rows) {
  const std::string name = options.has("minimize") ? options["minimize"].text() : "loss";
  if (name == "loss") {
    return Goal::loss;
  }
  if (!rows.is_binary()) {
    options["minimize"].refuse(
        R"(needs two classes; with more, leave it out and limit each class's rate with "class")");
  }
  if (options["constraints"].items().empty()) {
    options["minimize"].refuse(
        "needs a limit in \"constraints\", such as a cap on the other kind of error; without one, "
        "predicting one class for every row is best");
  }
  return name == "false_negative" ? Goal::false_negative : Goal::false_positive;
}

/// A batch of rows from one stratum, on its way through the oracle. Of two classes, each is a
/// stratum. One for each thread.
struct Batch {
  Samples rows;
  Scorer::Pass pass;
  Probabilities probabilities;
  std::vector<double> factors;  ///< what each row's term counts in a sum over all rows' weights
  std::vector<double> values;
  std::vector<double> slopes;  ///< in the layout of the scores
};

/// The mean loss, or the surrogate of the rate that is to be least, without the l2 term.
class Objective {
 public:
  Objective(const Data& data, const TrainingRows& rows) : data_(data), rows_(rows) {}

  /// The batch's part, with its slopes left in the batch; empty if it has none. With more than two
  /// classes, the batch's probabilities must have been found.
  std::optional<double> evaluate(Goal goal, const MatrixView& scores, Batch& batch) const {
    batch.slopes.resize(scores.size());
    if (batch.rows.empty()) {
      return std::nullopt;
    }
    return rows_.is_binary() ? of_two_classes(goal, scores, batch) : softmax_loss(scores, batch);
  }

 private:
  std::optional<double> of_two_classes(Goal goal, const MatrixView& scores, Batch& batch) const {
    const std::uint32_t label = rows_.label(batch.rows[0]);
    if (goal != Goal::loss && (goal == Goal::false_negative) != (label == positive_class)) {
      return std::nullopt;
    }
    batch.values.resize(scores.size());
    const double sign = label == positive_class ? -1 : 1;
    const auto fill = [&](const auto& function) {
      apply_to_scores(data_, scores, function, batch.values.data(), batch.slopes.data());
    };
    if (goal == Goal::loss) {
      fill([=](const Loss& score) { return softplus(sign * score); });
    } else {
      fill([=](const Loss& score) { return sigmoid(sign * score); });
    }
    const double share = goal == Goal::loss ? rows_.error_costs()[label] / rows_.total()
                                            : 1 / rows_.class_sizes()[label];
    const VectorView factors(batch.factors.data(), scores.size());
    Eigen::Map<Vector>(batch.slopes.data(), scores.size()).array() *= share * factors.array();
    return share * factors.dot(VectorView(batch.values.data(), scores.size()));
  }

  double softmax_loss(const MatrixView& scores, Batch& batch) const {
    Eigen::Map<Matrix> slopes(batch.slopes.data(), scores.rows(), scores.cols());
    const double total = rows_.total();
    double sum = 0;
    for (Index k = 0; k < scores.rows(); ++k) {
      const std::uint32_t label = rows_.label(batch.rows[k]);
      const double factor = batch.factors[k] * rows_.error_costs()[label] / total;
      sum += factor * (batch.probabilities.log_normaliser(k) - scores(k, label));
      for (std::uint32_t each = 0; each < scores.cols(); ++each) {
        slopes(k, each) = factor * (batch.probabilities.of(k, each) - (each == label ? 1 : 0));
      }
    }
    return sum;
  }

  const Data& data_;
  const TrainingRows& rows_;
};

}  // namespace pmqs::classifier

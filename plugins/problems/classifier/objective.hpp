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
  std::vector<double> slopes;   ///< in the layout of the scores
};

/// The mean loss, or the surrogate of the rate that is to be least, without the l2 term.
class Objective {
 public:
  Objective(const Data& data, const TrainingRows& rows) : data_(data), rows_(rows) {}

  /// The batch's part, with its slopes left in the batch; empty if it has none. The batch's
  /// probabilities must have been found.
  std::optional<double> evaluate(Goal goal, const MatrixView& scores, Batch& batch) const {
    batch.slopes.resize(scores.size());
    if (batch.rows.empty()) {
      return std::nullopt;
    }
    return rows_.is_binary() ? of_two_classes(goal, scores, batch) : softmax_loss(scores, batch);
  }

  /// The slopes that `evaluate` finds, for rows of any classes.
  void find_slopes(Goal goal, const Batch& batch, Matrix& slopes) const {
    slopes.setZero();
    for (Index k = 0; k < slopes.rows(); ++k) {
      const std::uint32_t label = rows_.label(batch.rows[k]);
      const double factor = batch.factors[k] * share_of(goal, label);
      if (goal != Goal::loss) {
        batch.probabilities.add_slopes(k, label, -factor, slopes.data());
        continue;
      }
      for (std::uint32_t score = 0; score < slopes.cols(); ++score) {
        const std::uint32_t own = rows_.is_binary() ? positive_class : score;
        slopes(k, score) = factor * (batch.probabilities.of(k, own) - (own == label ? 1 : 0));
      }
    }
  }

  /// Overwrites the second derivatives of the batch's part by each score.
  void find_curvatures(Goal goal, const Batch& batch, Eigen::Map<Matrix>& curvatures) const {
    for (Index k = 0; k < curvatures.rows(); ++k) {
      const std::uint32_t label = rows_.label(batch.rows[k]);
      const double factor = batch.factors[k] * share_of(goal, label);
      for (Index score = 0; score < curvatures.cols(); ++score) {
        curvatures(k, score) =
            factor * (goal == Goal::loss ? batch.probabilities.loss_curvature(k, score)
                                         : -batch.probabilities.curvature(k, label, score));
      }
    }
  }

 private:
  /// What a row of weight 1 counts.
  [[nodiscard]] double share_of(Goal goal, std::uint32_t label) const {
    if (goal == Goal::loss) {
      return costs_[label];
    }
    return (goal == Goal::false_negative) == (label == positive_class)
               ? 1 / rows_.class_sizes()[label]
               : 0;
  }

  /// The loss is log(1 + exp(m)), and the surrogate the sigmoid of m, for the score m of the wrong
  /// class.
  std::optional<double> of_two_classes(Goal goal, const MatrixView& scores, Batch& batch) const {
    const std::uint32_t label = rows_.label(batch.rows[0]);
    const double share = share_of(goal, label);
    if (share == 0) {
      return std::nullopt;
    }
    const double sign = label == positive_class ? -1 : 1;
    const VectorView factors(batch.factors.data(), scores.size());
    const VectorView decays = batch.probabilities.decays();
    const auto wrong = decays.binaryExpr(scores.col(0), [=](double decay, double score) {
      return (sign * score < 0 ? decay : 1) / (1 + decay);
    });
    Eigen::Map<Vector> slopes(batch.slopes.data(), scores.size());
    if (goal != Goal::loss) {
      wide_assign(slopes, (sign * share) * factors.cwiseProduct(
                                               decays.unaryExpr(&Probabilities::sigmoid_slope)));
      return share * wide_sum(factors.cwiseProduct(wrong));
    }
    slopes = decays;
    data_.apply(Elementary::log1p, slopes);
    const double loss = wide_sum(factors.cwiseProduct(slopes + (sign * scores.col(0)).cwiseMax(0)));
    wide_assign(slopes, (sign * share) * factors.cwiseProduct(wrong));
    return share * loss;
  }

  double softmax_loss(const MatrixView& scores, Batch& batch) const {
    Eigen::Map<Matrix> slopes(batch.slopes.data(), scores.rows(), scores.cols());
    double sum = 0;
    for (Index k = 0; k < scores.rows(); ++k) {
      const std::uint32_t label = rows_.label(batch.rows[k]);
      const double factor = batch.factors[k] * costs_[label];
      sum += factor * (batch.probabilities.log_normaliser(k) - scores(k, label));
      for (std::uint32_t each = 0; each < scores.cols(); ++each) {
        slopes(k, each) = factor * (batch.probabilities.of(k, each) - (each == label ? 1 : 0));
      }
    }
    return sum;
  }

  const Data& data_;
  const TrainingRows& rows_;
  Vector costs_ = rows_.error_costs() / rows_.total();
};

}  // namespace pmqs::classifier

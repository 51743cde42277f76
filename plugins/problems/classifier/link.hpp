#pragma once

#include "pmqs/data.hpp"
#include "training_rows.hpp"

namespace pmqs::classifier {

/// Of two classes, the positive one if the one score is above 0. Of more, the first with the
/// highest score.
inline std::uint32_t predicted_class(const MatrixView& scores, Index row) {
  if (scores.cols() == 1) {
    return scores(row, 0) > 0 ? positive_class : negative_class;
  }
  Index best = 0;
  scores.row(row).maxCoeff(&best);
  return best;
}

/// The probability of each class for a batch of rows: the sigmoid of one score, or the softmax of
/// more.
class Probabilities {
 public:
  void find(const Data& kernels, const MatrixView& scores) {
    rows_ = scores.rows();
    scores_ = scores.cols();
    values_.resize(scores.size());
    by_row_.resize(rows_);
    Eigen::Map<Matrix> values(values_.data(), rows_, scores_);
    Eigen::Map<Vector> by_row(by_row_.data(), rows_);
    if (scores_ == 1) {
      wide_assign(by_row, -scores.col(0).cwiseAbs());
      kernels.apply(Elementary::exp, by_row);
      wide_assign(values.col(0), by_row.binaryExpr(scores.col(0), [](double decay, double score) {
        return (score < 0 ? decay : 1) / (1 + decay);
      }));
      return;
    }
    by_row = scores.rowwise().maxCoeff();
    values = scores.colwise() - by_row;
    kernels.apply(Elementary::exp, Eigen::Map<Vector>(values_.data(), values.size()));
    Vector sums = values.rowwise().sum();
    values.array().colwise() *= sums.array().inverse().eval();
    kernels.apply(Elementary::log, sums);
    by_row += sums;
  }

  [[nodiscard]] double of(Index row, std::uint32_t wanted) const {
    if (scores_ == 1) {
      return wanted == positive_class ? values_[row] : 1 - values_[row];
    }
    return values_[wanted * rows_ + row];
  }

  /// Adds `factor` times the slopes of that probability, to the row's entry for each score.
  void add_slopes(Index row, std::uint32_t wanted, double factor, double* slopes) const {
    if (scores_ == 1) {
      slopes[row] += (wanted == positive_class ? factor : -factor) * sigmoid_slope(by_row_[row]);
      return;
    }
    const double scaled = factor * of(row, wanted);
    for (Index at = row; at < rows_ * scores_; at += rows_) {
      slopes[at] -= scaled * values_[at];
    }
    slopes[wanted * rows_ + row] += scaled;
  }

  /// The second derivative of that probability by one score.
  [[nodiscard]] double curvature(Index row, std::uint32_t wanted, Index score) const {
    if (scores_ == 1) {
      return (1 - 2 * of(row, wanted)) * sigmoid_slope(by_row_[row]);
    }
    const double own = values_[score * rows_ + row];
    return of(row, wanted) * (1 - 2 * own) * ((score == wanted ? 1 : 0) - own);
  }

  /// The same of the loss.
  [[nodiscard]] double loss_curvature(Index row, Index score) const {
    const double own = values_[score * rows_ + row];
    return scores_ == 1 ? sigmoid_slope(by_row_[row]) : own * (1 - own);
  }

  /// exp(−|score|) for each row, with one score. The sigmoid's tails keep their digits in it.
  [[nodiscard]] VectorView decays() const { return {by_row_.data(), rows_}; }
  static double sigmoid_slope(double decay) { return decay / ((1 + decay) * (1 + decay)); }

  /// log Σ exp(score), with more than one score.
  [[nodiscard]] double log_normaliser(Index row) const { return by_row_[row]; }

 private:
  Index rows_ = 0;
  Index scores_ = 0;
  std::vector<double> values_;  ///< score after score
  std::vector<double> by_row_;  ///< the decay, or the softmax's log normaliser
};

}  // namespace pmqs::classifier

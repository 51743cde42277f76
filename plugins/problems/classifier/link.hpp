#pragma once

#include "pmqs/loss.hpp"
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

/// Fills the values and the slopes of a function of each score.
template <class Function>
void apply_to_scores(const Data& kernels, const MatrixView& scores, const Function& function,
                     double* values, double* slopes) {
  Loss score{.slope = PerRow::Ones(), .kernels = &kernels};
  for (Index first = 0; first < scores.size(); first += pack_size) {
    const Index count = std::min(pack_size, scores.size() - first);
    std::copy_n(scores.data() + first, count, score.value.begin());
    const Loss found = function(score);
    std::copy_n(found.value.begin(), count, values + first);
    std::copy_n(found.slope.begin(), count, slopes + first);
  }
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
    if (scores_ == 1) {
      apply_to_scores(kernels, scores, sigmoid, values_.data(), by_row_.data());
      return;
    }
    Eigen::Map<Matrix> values(values_.data(), rows_, scores_);
    Eigen::Map<Vector> normalisers(by_row_.data(), rows_);
    normalisers = scores.rowwise().maxCoeff();
    values = scores.colwise() - normalisers;
    kernels.apply(Elementary::exp, Eigen::Map<Vector>(values_.data(), values.size()));
    for (Index row = 0; row < rows_; ++row) {
      const double sum = values.row(row).sum();
      values.row(row) /= sum;
      normalisers[row] += std::log(sum);
    }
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
      slopes[row] += (wanted == positive_class ? factor : -factor) * by_row_[row];
      return;
    }
    const double scaled = factor * of(row, wanted);
    for (Index at = row; at < rows_ * scores_; at += rows_) {
      slopes[at] -= scaled * values_[at];
    }
    slopes[wanted * rows_ + row] += scaled;
  }

  /// log Σ exp(score), with more than one score.
  [[nodiscard]] double log_normaliser(Index row) const { return by_row_[row]; }

 private:
  Index rows_ = 0;
  Index scores_ = 0;
  std::vector<double> values_;  ///< score after score
  std::vector<double> by_row_;  ///< the sigmoid's slope, or the softmax's log normaliser
};

}  // namespace pmqs::classifier

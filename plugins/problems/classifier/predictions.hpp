#pragma once

#include <deque>
#include <optional>

#include "link.hpp"
#include "scorer.hpp"
#include "standing.hpp"
#include "surrogates.hpp"

namespace pmqs::classifier {

/// What a model predicts on the training rows. Several questions about one x share one pass.
class Predictions {
 public:
  struct Counts {
    Tally real;
    SigmoidSums smooth;
    std::optional<std::uint32_t> only_class;  ///< if every row is predicted the same
    bool is_finite;                           ///< every score is
  };

  Predictions(const Data& data, const Scorer& scorer, const Ranking& ranking)
      : data_(data), scorer_(scorer), ranking_(ranking) {}

  /// A row for each training row. Valid until the next call.
  const Matrix& scores_at(VectorIn x) {
    if (!is_same(scored_, x)) {
      scored_.resize(0);
      scores_.resize(rows_.count(), scorer_.score_count());
      Scorer::Pass pass;
      for_each_block(scores_.rows(), [&](Samples rows) {
        scores_.middleRows(static_cast<Index>(rows[0]), std::ssize(rows)) =
            scorer_.score(rows, x, pass);
      });
      scored_ = x;
    }
    return scores_;
  }

  Counts counts_at(VectorIn x) {
    constexpr std::size_t remembered = 5;  // an answer, its search and the constant models
    for (const auto& [point, counts] : counted_) {
      if (is_same(point, x)) {
        return counts;
      }
    }
    if (counted_.size() == remembered) {
      counted_.pop_front();
    }
    return counted_.emplace_back(x, count(scores_at(x))).second;
  }

  [[nodiscard]] Counts count(const Matrix& scores) const {
    constexpr Index stretch = 2048;
    const Requirements& requirements = ranking_.requirements();
    Counts found{ranking_.empty_tally(),
                 SigmoidSums(requirements.cell_count()),
                 {},
                 all_finite(VectorView(scores.data(), scores.size()))};
    Vector predictions = Vector::Zero(rows_.class_count());
    Probabilities probabilities;
    for (Index first = 0; first < scores.rows(); first += stretch) {
      const Matrix block = scores.middleRows(first, std::min(stretch, scores.rows() - first));
      const MatrixView view(block.data(), block.rows(), block.cols());
      probabilities.find(data_, view);
      for (Index k = 0; k < block.rows(); ++k) {
        const std::uint32_t label = rows_.label(first + k);
        const std::uint32_t predicted = predicted_class(view, k);
        const double weight = rows_.weight(first + k);
        found.real.add(first + k, label, predicted, weight);
        predictions[predicted] += weight;
        for (const Grouping& grouping : requirements.groupings()) {
          found.smooth[grouping.cell_of(first + k)][grouping.kind_of(label)] +=
              weight * probabilities.of(k, grouping.positive_for(label));
        }
      }
    }
    if (Index commonest = 0; predictions.maxCoeff(&commonest) == rows_.total()) {
      found.only_class = commonest;
    }
    return found;
  }

 private:
  static bool is_same(const Vector& known, VectorIn x) {
    return known.size() == x.size() && known == x;
  }

  const Data& data_;
  const Scorer& scorer_;
  const Ranking& ranking_;
  const TrainingRows& rows_ = ranking_.rows();
  Vector scored_;
  Matrix scores_;
  std::deque<std::pair<Vector, Counts>> counted_;
};

}  // namespace pmqs::classifier

#pragma once

#include <cmath>
#include <optional>

#include "link.hpp"
#include "pmqs/host.hpp"
#include "threshold_search.hpp"

namespace pmqs::classifier {

/// The incumbent: the best model seen so far, by its predictions on the training rows.
class BestModel {
 public:
  BestModel(Host& host, const Scorer& scorer, const Ranking& ranking)
      : host_(host),
        scorer_(scorer),
        ranking_(ranking),
        subgroups_(ranking.requirements(), ranking.rows().count()),
        shifts_(shifts_of(host.data(), scorer, ranking.requirements(), subgroups_)) {}

  [[nodiscard]] const Vector& x() const { return x_; }
  [[nodiscard]] const Standing& standing() const { return standing_; }

  /// Offers x as it is, and with its thresholds searched. Returns the standing of x itself.
  Standing search_from(Vector x) {
    if (x.size() == searched_.size() && x == searched_) {
      return searched_standing_;
    }
    const std::optional<Matrix> scores = scores_at(x);
    if (!scores) {
      return {};
    }
    searched_ = x;
    searched_standing_ = keep_if_better(x, *scores);
    if (ThresholdSearch(ranking_, subgroups_, shifts_, *scores).improve(x) < standing_) {
      offer(std::move(x));
    }
    return searched_standing_;
  }

  /// Offers the models that predict one class for every row. Returns the best one's standing.
  Standing offer_constants(Index dimension) {
    Standing best;
    for (Index score = 0; score < scorer_.score_count(); ++score) {
      const std::optional<Index> intercept = scorer_.intercept(score);
      if (!intercept) {
        return offer(Vector::Zero(dimension));
      }
      if (scorer_.score_count() == 1) {
        best = offer(-Vector::Unit(dimension, *intercept));
      }
      best = std::min(best, offer(Vector::Unit(dimension, *intercept)));
    }
    return best;
  }

  void keep_state(State& state) { state(x_, standing_); }

 private:
  /// Scores x anew, since the projection onto X0 may move it.
  Standing offer(Vector x) {
    host_.projector().project(x);
    const std::optional<Matrix> scores = scores_at(x);
    return scores ? keep_if_better(x, *scores) : Standing{};
  }

  Standing keep_if_better(const Vector& x, const Matrix& scores) {
    const TrainingRows& rows = ranking_.rows();
    const MatrixView view(scores.data(), scores.rows(), scores.cols());
    Tally tally = ranking_.empty_tally();
    for (Index row = 0; row < scores.rows(); ++row) {
      tally.add(row, rows.label(row), predicted_class(view, row), rows.weight(row));
    }
    const Standing found = ranking_.standing(tally);
    if (found < standing_) {
      standing_ = found;
      x_ = x;
    }
    return found;
  }

  /// Empty if a score is not finite.
  [[nodiscard]] std::optional<Matrix> scores_at(VectorIn x) const {
    Matrix scores(ranking_.rows().count(), scorer_.score_count());
    Scorer::Pass pass;
    for_each_block(scores.rows(), [&](Samples rows) {
      scores.middleRows(static_cast<Index>(rows[0]), std::ssize(rows)) =
          scorer_.score(rows, x, pass);
    });
    return scores.allFinite() ? std::optional(std::move(scores)) : std::nullopt;
  }

  Host& host_;
  const Scorer& scorer_;
  const Ranking& ranking_;
  Subgroups subgroups_;
  std::vector<Shift> shifts_;
  Vector x_;
  Standing standing_;
  Vector searched_;  ///< the last start of a search, which need not be repeated
  Standing searched_standing_;
};

}  // namespace pmqs::classifier

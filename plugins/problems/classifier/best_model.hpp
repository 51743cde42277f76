#pragma once

#include <optional>

#include "pmqs/host.hpp"
#include "predictions.hpp"
#include "threshold_search.hpp"

namespace pmqs::classifier {

/// The incumbent: the best model seen so far, by its predictions on the training rows.
class BestModel {
 public:
  BestModel(Host& host, const Scorer& scorer, const Ranking& ranking, Predictions& predictions)
      : host_(host),
        predictions_(predictions),
        scorer_(scorer),
        ranking_(ranking),
        subgroups_(ranking.requirements(), ranking.rows().count()),
        own_features_(features_of_groups(host.data(), subgroups_, scorer.features())),
        shifts_(shifts_of(host.data(), scorer, ranking.requirements(), subgroups_, own_features_)) {
  }

  [[nodiscard]] const Vector& x() const { return x_; }
  [[nodiscard]] const Standing& standing() const { return standing_; }

  /// Those that have one value in each subgroup.
  [[nodiscard]] const std::vector<Index>& own_features() const { return own_features_; }

  /// After the aims have changed.
  void judge_anew() {
    standing_ = {};
    searched_.resize(0);
    if (x_.size() > 0) {
      offer(Vector(x_));
    }
  }

  /// Keeps x if it is the best so far. Returns its standing.
  Standing offer(VectorIn x) {
    const Predictions::Counts counts = predictions_.counts_at(x);
    const Standing found = counts.is_finite ? ranking_.standing(counts.real) : Standing{};
    if (found < standing_) {
      standing_ = found;
      x_ = x;
    }
    return found;
  }

  /// Offers x as it is, and with its thresholds searched. Returns the standing of x itself. Any
  /// `unlimited` gets x with the thresholds that make the fewest errors, whatever the limits.
  Standing search_from(Vector x, Vector* unlimited = nullptr) {
    const Standing own = offer(x);
    if (own < Standing{} && (x.size() != searched_.size() || x != searched_)) {
      searched_ = x;
      ThresholdSearch search(ranking_, subgroups_, shifts_, predictions_.scores_at(x));
      const Standing found = search.improve(x);
      if (unlimited != nullptr) {
        *unlimited = searched_;
        search.ignore_limits(*unlimited);
        host_.projector().project(*unlimited);
      }
      if (found < standing_) {
        offer_projected(std::move(x));
      }
    }
    return own;
  }

  /// Offers the models that predict one class for every row. Returns the best one's standing.
  Standing offer_constants(Index dimension) {
    Standing best;
    for (Index score = 0; score < scorer_.score_count(); ++score) {
      const std::optional<Index> intercept = scorer_.intercept(score);
      if (!intercept) {
        return offer_projected(Vector::Zero(dimension));
      }
      if (scorer_.score_count() == 1) {
        best = offer_projected(-Vector::Unit(dimension, *intercept));
      }
      best = std::min(best, offer_projected(Vector::Unit(dimension, *intercept)));
    }
    return best;
  }

  void keep_state(State& state) { state(x_, standing_); }

 private:
  Standing offer_projected(Vector x) {
    host_.projector().project(x);
    return offer(x);
  }

  Host& host_;
  Predictions& predictions_;
  const Scorer& scorer_;
  const Ranking& ranking_;
  Subgroups subgroups_;
  std::vector<Index> own_features_;
  std::vector<Shift> shifts_;
  Vector x_;
  Standing standing_;
  Vector searched_;  ///< the last start of a search, which need not be repeated
};

}  // namespace pmqs::classifier

#pragma once

#include <cmath>
#include <optional>

#include "pmqs/host.hpp"
#include "threshold_search.hpp"

namespace pmqs::classifier {

/// The incumbent: the best model seen so far, by its predictions on the training rows.
class BestModel {
 public:
  BestModel(Host& host, const Scorer& scorer, const Ranking& ranking)
      : host_(host),
        classes_(host.data().classes()),
        scorer_(scorer),
        ranking_(ranking),
        subgroups_(ranking.requirements(), classes_.matching.size + classes_.rest.size),
        shifts_(shifts_of(host.data(), scorer, subgroups_)) {}

  [[nodiscard]] const Vector& x() const { return x_; }
  [[nodiscard]] const Standing& standing() const { return standing_; }

  /// Offers x as it is, and with its thresholds searched. Returns the standing of x itself.
  Standing search_from(Vector x) {
    if (x.size() == searched_.size() && x == searched_) {
      return searched_standing_;
    }
    std::optional<SubgroupScores> scores = scores_at(x);
    if (!scores) {
      return {};
    }
    searched_ = x;
    searched_standing_ = keep_if_better(x, *scores);
    if (ThresholdSearch(ranking_, subgroups_, shifts_, std::move(*scores)).improve(x) < standing_) {
      offer(std::move(x));
    }
    return searched_standing_;
  }

  /// Offers the models that predict one class for every row. Returns the better one's standing.
  Standing offer_constants(Index dimension) {
    const std::optional<Index> intercept = scorer_.intercept();
    if (!intercept) {
      return offer(Vector::Zero(dimension));
    }
    const Standing negative = offer(-Vector::Unit(dimension, *intercept));
    return std::min(negative, offer(Vector::Unit(dimension, *intercept)));
  }

  void keep_state(State& state) { state(x_, standing_); }

 private:
  /// It is counted anew, since X0 may move it.
  Standing offer(Vector x) {
    host_.projector().project(x);
    const std::optional<SubgroupScores> scores = scores_at(x);
    return scores ? keep_if_better(x, *scores) : Standing{};
  }

  Standing keep_if_better(const Vector& x, const SubgroupScores& scores) {
    Tally tally{std::vector<ByClass>(ranking_.requirements().cell_count())};
    for (Index subgroup = 0; subgroup < subgroups_.size(); ++subgroup) {
      for (const Index kind : {0, 1}) {
        const auto count = static_cast<double>(
            std::ranges::count_if(scores[subgroup][kind], [](double score) { return score > 0; }));
        tally.add(subgroups_.cells[subgroup], kind, count);
      }
    }
    const Standing found = ranking_.standing(tally);
    if (found < standing_) {
      standing_ = found;
      x_ = x;
    }
    return found;
  }

  /// Empty if a score is not finite.
  [[nodiscard]] std::optional<SubgroupScores> scores_at(VectorIn x) const {
    SubgroupScores scores(subgroups_.size());
    Scorer::Pass pass;
    bool finite = true;
    for_each_block(std::ssize(subgroups_.of_row), [&](Samples rows) {
      scorer_.score(rows, x, pass);
      for (std::size_t k = 0; k < rows.size(); ++k) {
        finite = finite && std::isfinite(pass.scores[k]);
        scores[subgroups_.of_row[rows[k]]][classes_.rest.contains[rows[k]]].push_back(
            pass.scores[k]);
      }
    });
    return finite ? std::optional(std::move(scores)) : std::nullopt;
  }

  Host& host_;
  RowSplit classes_;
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

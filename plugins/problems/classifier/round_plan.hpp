#pragma once

#include <algorithm>
#include <cmath>

#include "standing.hpp"

namespace pmqs::classifier {

/// How long the rounds with limits are, and when more of them would be futile.
///
/// While the surrogates are far off, it is a waste to solve them to the end. So rounds are short at
/// first, and grow only when one does not halve the distance of the real rates from their aims.
class RoundPlan {
 public:
  static constexpr double longest = 300;  ///< passes

  /// `constant_errors` are those of predicting the commonest class for every row.
  RoundPlan(Index rates, double constant_errors)
      : patience_(std::clamp<Index>(200 / std::max<Index>(rates, 1), 1, 8)),
        constant_errors_(constant_errors) {}

  [[nodiscard]] double passes() const { return passes_; }
  void lengthen(double factor) { passes_ = std::min(factor * passes_, longest); }

  [[nodiscard]] bool is_closing_in(double distance) const { return distance < least_distance_ / 2; }

  /// `own` is the standing of a round's answer, and the other two those of the best model around
  /// it.
  void note(double distance, const Standing& own, const Standing& before, const Standing& after) {
    constexpr double progress = 0.8;
    constexpr double near = 4;  // from there the rounds soon settle, as their tolerance widens
    const double noise = std::sqrt(before.cost) / 2;  // half a standard error
    // Short rounds may have missed all that is better than a constant model.
    const bool is_tried =
        passes_ == longest || after.errors < constant_errors_ - 2 * std::sqrt(constant_errors_);
    const bool is_stuck = distance > std::max(progress * least_distance_, near);
    const bool is_beaten = own.cost > after.cost + 4 * noise;  // even if it settles here
    const bool is_idle = is_tried && (is_stuck || is_beaten) &&
                         before.breach == Standing::Breach::none &&
                         after.cost >= before.cost - noise;
    // Meeting the limits will cost errors, so an answer that has as many already promises nothing.
    const Index weight = own.cost < after.cost - noise ? 1 : 2;
    idle_rounds_ = is_idle ? idle_rounds_ + weight : 0;
    least_distance_ = std::min(least_distance_, distance);
  }

  /// The more rates there are, the less likely all are to settle once they have stopped closing in.
  [[nodiscard]] bool is_futile() const { return idle_rounds_ >= patience_; }

  void keep_state(State& state) { state(passes_, least_distance_, idle_rounds_); }

 private:
  Index patience_;  ///< in idle rounds
  double constant_errors_;
  double passes_ = 8;
  double least_distance_ = infinity;
  Index idle_rounds_ = 0;  ///< in a row
};

}  // namespace pmqs::classifier

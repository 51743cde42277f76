#pragma once

#include <optional>
#include <vector>

#include "pmqs/quadratic/programme.hpp"

namespace pmqs::quadratic {

/// Factors the equations that hold on a face: its variables are fixed, and only its rows are used.
inline bool factor_face(KktSystem& system, const Vector& diagonal, const std::vector<Side>& sides) {
  Vector is_used(diagonal.size());
  for (Index k = 0; k < is_used.size(); ++k) {
    is_used[k] = (sides[k] == Side::neither) == (k < system.variables()) ? 1 : 0;
  }
  return system.factor(diagonal, is_used);
}

/// Solves a programme exactly, from a guess of the bounds that hold its solution.
class FaceSolve {
 public:
  FaceSolve(KktSystem& system, const Programme& programme)
      : system_(system), programme_(programme) {}

  /// Empty if a few corrections of the guess do not lead to the solution. Where the multipliers
  /// are not unique, they stay near to those of `point`.
  std::optional<Vector> from(Vector point, std::vector<Side> sides) {
    constexpr int most_guesses = 4;
    Index last_faults = std::numeric_limits<Index>::max();
    for (int guess = 0; guess < most_guesses && move_onto(sides, point); ++guess) {
      const Index faults = correct(sides, point);
      if (faults == 0) {
        return point;
      }
      if (faults >= std::exchange(last_faults, faults)) {
        break;
      }
    }
    return std::nullopt;
  }

 private:
  [[nodiscard]] double bound_of(Index k, Side side) const {
    return side == Side::lower ? programme_.lower[k] : programme_.upper[k];
  }

  bool move_onto(const std::vector<Side>& sides, Vector& point) const {
    constexpr int most_refinements = 20;
    const Index n = programme_.variables();
    Vector targets = Vector::Zero(point.size());
    for (Index k = 0; k < point.size(); ++k) {
      if (sides[k] != Side::neither) {
        (k < n ? point : targets)[k] = bound_of(k, sides[k]);
      } else if (k >= n) {
        point[k] = 0;
      }
    }
    if (!factor_face(system_, programme_.diagonal, sides)) {
      return false;
    }
    for (int round = 0; round < 2; ++round) {  // the second mends what cancelled in the first
      point += system_.solve(targets - programme_.image(system_, point), most_refinements);
    }
    return all_finite(point);
  }

  /// Takes in the bounds that are broken, and lets go of those that pull. Returns the number of
  /// faults.
  Index correct(std::vector<Side>& sides, const Vector& point) const {
    constexpr double accuracy = 1e-11;
    const Index n = programme_.variables();
    const Vector image = programme_.image(system_, point);
    const Vector values = programme_.bounded(point, image);
    const double room = accuracy * point.head(n).lpNorm<Eigen::Infinity>() + programme_.rounding;
    const double force =
        accuracy * (programme_.cost.lpNorm<Eigen::Infinity>() +
                    point.tail(programme_.rows()).lpNorm<Eigen::Infinity>() +
                    programme_.diagonal.cwiseProduct(point).head(n).lpNorm<Eigen::Infinity>());
    Index faults = 0;
    for (Index k = 0; k < point.size(); ++k) {
      const double multiplier = k < n ? -image[k] : point[k];
      const double slack =
          room + (k < n ? 0 : accuracy * std::abs(programme_.diagonal[k] * point[k]));
      const Side broken = values[k] < programme_.lower[k] - slack   ? Side::lower
                          : values[k] > programme_.upper[k] + slack ? Side::upper
                                                                    : Side::neither;
      if (sides[k] == Side::neither) {
        faults += broken != Side::neither || std::abs(multiplier) > force ? 1 : 0;
        sides[k] = broken;
      } else if (programme_.lower[k] < programme_.upper[k] &&
                 (static_cast<int>(sides[k]) * multiplier < -force ||
                  std::abs(values[k] - bound_of(k, sides[k])) > slack)) {
        sides[k] = broken;
        ++faults;
      } else {
        faults += broken != Side::neither ? 1 : 0;
      }
    }
    return faults;
  }

  KktSystem& system_;
  const Programme& programme_;
};

}  // namespace pmqs::quadratic

#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "pmqs/export.hpp"

namespace pmqs {

/// {lower ≤ x ≤ upper, Σ x_j = total}, which must not be empty. A bound may be infinite.
class BoundedSum {
 public:
  BoundedSum(Vector lower, Vector upper, double total)
      : lower_(std::move(lower)), upper_(std::move(upper)), total_(total) {}

  /// x = clamp(point − θ). The second shift mends what large entries lost to rounding in the first.
  void project(VectorOut point) {
    point.array() -= shift_for(point);
    point.array() -= shift_for(point);
    point = point.cwiseMax(lower_).cwiseMin(upper_);
  }

  /// The set lies in the simplex above its lower bounds, and in the one below its upper bounds.
  [[nodiscard]] double diameter() const {
    const double room = std::min(total_ - lower_.sum(), upper_.sum() - total_);
    return std::min(std::sqrt(2.0) * std::max(room, 0.0), (upper_ - lower_).norm());
  }

  void differentiate(VectorIn projected, VectorOut direction) const {
    const auto inside = projected.array() > lower_.array() && projected.array() < upper_.array();
    const double mean =
        inside.select(direction, 0).sum() / static_cast<double>(std::max<Index>(inside.count(), 1));
    direction = inside.select(direction.array() - mean, 0);
  }

 private:
  /// The sum falls with θ, and is linear between the breakpoints at which an entry meets a bound.
  double shift_for(VectorIn point) {
    breakpoints_.clear();
    for (Index j = 0; j < point.size(); ++j) {
      for (const double breakpoint : {point[j] - upper_[j], point[j] - lower_[j]}) {
        if (std::isfinite(breakpoint)) {
          breakpoints_.push_back(breakpoint);
        }
      }
    }
    const auto sum_at = [&](double shift) {
      return (point.array() - shift).max(lower_.array()).min(upper_.array()).sum();
    };
    double left = -infinity;
    double right = infinity;
    for (auto begin = breakpoints_.begin(), end = breakpoints_.end(); begin != end;) {
      const auto median = begin + (end - begin) / 2;
      std::nth_element(begin, median, end);
      if (sum_at(*median) > total_) {
        left = *median;
        begin = median + 1;
      } else {
        right = *median;
        end = median;
      }
    }
    const double known = std::isfinite(right) ? right : (std::isfinite(left) ? left : 0);
    const Index moving =
        ((point - upper_).array() <= left && (point - lower_).array() >= right).count();
    if (moving == 0) {
      return known;
    }
    return std::clamp(known + (sum_at(known) - total_) / static_cast<double>(moving), left, right);
  }

  Vector lower_;
  Vector upper_;
  double total_;
  std::vector<double> breakpoints_;
};

}  // namespace pmqs

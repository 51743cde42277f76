#pragma once

#include "host/model/limit.hpp"

/// Confidence bounds on one rate.
namespace pmqs::host::model {

/// A rate's numerator and denominator, as rows, weights and squared weights. A cluster of dependent
/// rows counts as one row of their total weight, which is the worst case for the variance.
struct Sample {
  Fraction rows;
  Fraction weights;
  Fraction squares;     ///< of the weights
  double heaviest = 1;  ///< the largest weight that a row may have

  Sample() = default;
  /// Of rows with the weight 1.
  Sample(double count, double all) : rows{count, all}, weights(rows), squares(rows) {}
  Sample(const Outcomes& group, std::string_view rate);

  /// With the other rows counted.
  [[nodiscard]] Sample complement() const;
  /// Of so many rows with weights like these, at this rate.
  [[nodiscard]] Sample resized(double size, double rate) const;
};

/// One-sided bounds, each wrong with probability at most `risk`. With equal weights they are those
/// of Clopper and Pearson, and exact.
double upper_bound(const Sample& seen, double risk);
double lower_bound(const Sample& seen, double risk);

/// The least whole number in [low, high) at which `holds`, which must stay true from there on; or
/// `high`.
template <class Predicate>
std::size_t first_where(std::size_t low, std::size_t high, Predicate holds) {
  while (low < high) {
    const std::size_t middle = low + (high - low) / 2;
    if (holds(middle)) {
      high = middle;
    } else {
      low = middle + 1;
    }
  }
  return low;
}

}  // namespace pmqs::host::model

#include "host/model/bounds.hpp"

#include <boost/math/special_functions/beta.hpp>

namespace pmqs::host::model {
namespace {

using InDoubles = boost::math::policies::policy<boost::math::policies::promote_double<false>>;

Fraction others_of(Fraction part) { return {part.rows - part.count, part.rows}; }

}  // namespace

Sample::Sample(const Outcomes& group, std::string_view rate) {
  const rates::Definition& definition = rates::definition_of(rate);
  rows = definition.of(group.counts);
  weights = definition.of(group.cells);
  squares = definition.of(group.squares);
  heaviest =
      std::max(definition.among[0] * group.heaviest[0], definition.among[2] * group.heaviest[1]);
  heaviest = heaviest > 0 ? heaviest : 1;
}

Sample Sample::complement() const {
  Sample other = *this;
  other.rows = others_of(rows);
  other.weights = others_of(weights);
  other.squares = others_of(squares);
  return other;
}

Sample Sample::resized(double size, double rate) const {
  const double total = size * (rows.rows > 0 ? weights.rows / rows.rows : heaviest);
  const auto square_per_weight = [&](const Sample& part) {
    return part.rows.count > 0 ? part.squares.count / part.weights.count : heaviest;
  };
  const double counted = rate * total * square_per_weight(*this);
  Sample other = *this;
  other.rows = {rate * size, size};
  other.weights = {rate * total, total};
  other.squares = {counted, counted + (1 - rate) * total * square_per_weight(complement())};
  return other;
}

// The bound is a quantile of A / (A + B). A sums weight · E over the counted rows and one more of
// the heaviest weight, B over the others, and each E is a standard exponential. With equal weights
// that is Beta(count + 1, rows − count). Otherwise A and B are taken to be gamma variables with the
// same means and variances, as in Fay and Feuer (1997).
double upper_bound(const Sample& seen, double risk) {
  const double rest = others_of(seen.weights).count;
  if (rest <= 0) {
    return 1;
  }
  const double counted = seen.weights.count + seen.heaviest;
  const double counted_scale = (seen.squares.count + seen.heaviest * seen.heaviest) / counted;
  // The clamp only undoes rounding in the difference of the squares.
  const double rest_scale =
      std::clamp(others_of(seen.squares).count / rest,
                 std::min(rest / seen.rows.rows, seen.heaviest), seen.heaviest);
  const double share =
      boost::math::ibetac_inv(counted / counted_scale, rest / rest_scale, risk, InDoubles());
  return counted_scale * share / (counted_scale * share + rest_scale * (1 - share));
}

double lower_bound(const Sample& seen, double risk) {
  return 1 - upper_bound(seen.complement(), risk);
}

}  // namespace pmqs::host::model

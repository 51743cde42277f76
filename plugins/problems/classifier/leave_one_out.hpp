#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "pmqs/shape.hpp"
#include "scorer.hpp"

/// The score that each training row would have, had the model been fitted without it.
///
/// One Newton step from the fit moves a row's score by q · slope. The slope is the Lagrangian's, by
/// that score. q = φᵀH⁻¹φ, where φ is the score's gradient and H the Hessian of the other rows.
/// Its typical value for uncorrelated variables solves
///
///   q = Σ_j v_j / (m v_j + l2),   m = Σ_rows κ / (1 + q κ),
///
/// with v_j the mean of φ_j², and κ a row's curvature. So no Hessian is formed.
namespace pmqs::classifier {

/// The rows' curvatures, in bins of like size.
class Curvatures {
 public:
  void add(double curvature) {
    if (curvature > 0) {
      auto& [sum, count] = bins_[std::clamp(-std::ilogb(curvature), 0, bin_count - 1)];
      sum += curvature;
      ++count;
    } else {
      negative_ += curvature;
    }
  }

  /// m. A limit's sigmoids may curve downwards, but not so far that the fit has no minimum.
  [[nodiscard]] double total(double leverage) const {
    double found = 0;
    for (const auto& [sum, count] : bins_) {
      found += count > 0 ? sum / (1 + leverage * sum / count) : 0;
    }
    return std::max(found + negative_, found / 4);
  }

 private:
  static constexpr int bin_count = 96;
  std::array<std::array<double, 2>, bin_count> bins_{};
  double negative_ = 0;
};

inline constexpr int probes = 16;
inline double random_sign(Random& random) { return random() % 2 == 0 ? 1 : -1; }

/// v, from sums with random signs over a sample of the rows. It is 0 for a weight of exactly 0,
/// which a bound or an l1 term holds.
inline Vector mean_squared_gradients(const Scorer& scorer, std::int64_t row_count, VectorIn x) {
  const Index count = std::min<Index>(row_count, 2000 + 40 * scorer.features());
  std::vector<std::uint64_t> rows(count);
  std::vector<Index> all(count);
  std::iota(all.begin(), all.end(), 0);
  std::ranges::transform(all, rows.begin(), [&](Index k) { return k * row_count / count; });
  Scorer::Pass pass;
  Vector signs(scorer.score(rows, x, pass).size());
  Random random(0);
  Vector squares = Vector::Zero(scorer.size());
  for (int probe = 0; probe < probes; ++probe) {
    std::ranges::generate(signs, [&] { return random_sign(random); });
    Vector sum = Vector::Zero(scorer.size());
    scorer.add_gradients(rows, all, signs.data(), x, pass, sum);
    squares += sum.cwiseAbs2();
  }
  return (x.head(scorer.size()).array() != 0)
      .select(squares / static_cast<double>(probes * signs.size()), 0);
}

/// q, by bisection.
inline double typical_leverage(const Vector& squares, const Curvatures& curvatures, double l2) {
  double high = squares.sum() / l2;
  double low = 1e-18 * high;
  for (int halving = 0; halving < 16; ++halving) {
    const double q = std::sqrt(low * high);
    ((squares.array() / (curvatures.total(q) * squares.array() + l2)).sum() > q ? low : high) = q;
  }
  return high;
}

/// Each row's Σ_j a_j² / diagonal_j over the mean of these, from products with random vectors. A
/// row with rare levels has more leverage than others, and some groups have more such rows.
inline Vector relative_leverages(const Data& data, Samples rows, const Vector& diagonal) {
  Random random(1);
  Matrix directions(diagonal.size(), probes);
  std::ranges::generate(directions.reshaped(), [&] { return random_sign(random); });
  directions.array().colwise() /= diagonal.array().sqrt();
  Matrix products(rows.size(), probes);
  data.multiply_columns(rows, {directions.data(), directions.rows(), probes},
                        {products.data(), products.rows(), probes});
  const Vector squares = products.rowwise().squaredNorm();
  return squares.sum() > 0 ? Vector(squares / squares.mean()) : squares;
}

/// `slopes` and `curvatures` are those of all the rows, which have these `scores` at x.
inline Matrix leave_one_out_scores(const Data& data, const Scorer& scorer, VectorIn x,
                                   const Matrix& scores, Matrix slopes,
                                   const Curvatures& curvatures, double l2) {
  constexpr double reach = 8;  // of a row's leverage, in typical ones
  l2 = std::max(l2, 1e-12);
  const Vector squares = mean_squared_gradients(scorer, scores.rows(), x);
  const double leverage = typical_leverage(squares, curvatures, l2);
  if (const auto classes = static_cast<double>(scores.cols()); classes > 1) {
    // Adding one number to all of a softmax's scores changes nothing.
    return scores + leverage * (1 - 1 / classes) * slopes;
  }
  slopes *= leverage;
  std::vector<std::uint64_t> near;
  for (Index row = 0; scorer.hidden() == 0 && row < scores.rows(); ++row) {
    if (std::abs(scores(row)) < reach * std::abs(slopes(row))) {
      near.push_back(row);
    }
  }
  if (!near.empty()) {
    const Vector diagonal =
        (x.head(squares.size()).array() != 0)
            .select(curvatures.total(leverage) * squares.array() + l2, infinity);
    slopes(near, 0).array() *= relative_leverages(data, near, diagonal).array();
  }
  return scores + slopes;
}

}  // namespace pmqs::classifier

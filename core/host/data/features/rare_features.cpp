#include "host/data/features/rare_features.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

namespace pmqs::host {
namespace {

constexpr double common_share = 0.05;
constexpr double ample_rows = 1e4;
/// So many rare features cannot overfit much.
constexpr double few_features = 100;

/// The rows' weights as numbers of rows. Whole weights, of which one is 1, count copies. Others
/// are divided by their mean.
class RowCounts {
 public:
  RowCounts(const ScaledMatrix& matrix, std::span<const std::uint32_t> labels)
      : weights_(matrix.weights) {
    std::array<double, 5> sums{};
    auto& [total, rows, ones, fractions, positives] = sums;
    for (std::size_t row = 0; row < matrix.stored->rows(); ++row) {
      const double weight = of(row);
      total += weight;
      rows += weight > 0 ? 1 : 0;
      ones += weight == 1 ? 1 : 0;
      fractions += weight != std::floor(weight) ? 1 : 0;
      positives += labels.empty() ? 0 : weight * labels[row];
    }
    matrix.ranks.sum(sums);
    are_copies_ = ones > 0 && fractions == 0;
    unit_ = are_copies_ ? 1 : total / rows;
    total_ = total / unit_;
    positive_share_ = positives / total;
  }

  [[nodiscard]] double of(std::size_t row) const {
    return weights_.empty() ? 1 : weights_[row] / unit_;
  }
  /// What the row's product with itself counts in the square of a sum.
  [[nodiscard]] double squared(std::size_t row) const {
    return are_copies_ ? of(row) : of(row) * of(row);
  }
  [[nodiscard]] double total() const { return total_; }
  [[nodiscard]] double positive_share() const { return positive_share_; }

 private:
  std::span<const double> weights_;
  double unit_ = 1;
  bool are_copies_ = true;
  double total_ = 0;
  double positive_share_ = 0;
};

/// For each column, the rows in which it is not 0. It is 0 for a common one.
std::vector<double> rows_of_rare_columns(const ScaledMatrix& matrix, const RowCounts& counts) {
  const auto is_common = [least = common_share * counts.total()](double rows) {
    return rows >= least;
  };
  std::vector<double> found(matrix.stored->columns());
  auto first_rare = found.begin();
  for (std::size_t row = 0; row < matrix.stored->rows() && first_rare != found.end(); ++row) {
    matrix.stored->for_each_entry(row,
                                  [&, count = counts.of(row)](std::size_t column, double value) {
                                    found[column] += value != 0 ? count : 0;
                                  });
    first_rare = std::find_if_not(first_rare, found.end(), is_common);
  }
  matrix.ranks.sum(found);
  std::ranges::replace_if(found, is_common, 0);
  return found;
}

/// Columns whose numbers of rows are within a factor of 4 are judged together.
int band_of(double rows) { return std::ilogb(std::max(rows, 1.0)) / 2; }

/// τ² for each band, by the method of moments. Two rows that share a feature with an effect of
/// variance τ² on the log odds have labels with the covariance τ² v², where v is one label's
/// variance. Other features blur that effect, so the estimate errs upwards.
std::map<int, double> effect_variances(const ScaledMatrix& matrix, const RowCounts& counts,
                                       std::span<const std::uint32_t> labels,
                                       const std::vector<double>& rows) {
  constexpr double caution = 3;
  constexpr double blur = 0.35;  // log odds with a noise of variance s² shrink by √(1 + 0.35 s²)
  constexpr std::size_t parts = 4;
  std::vector<double> sums(parts * rows.size());
  for (std::size_t row = 0; row < matrix.stored->rows(); ++row) {
    const double residual = labels[row] - counts.positive_share();
    matrix.stored->for_each_entry(row, [&, count = counts.of(row), own = counts.squared(row)](
                                           std::size_t column, double value) {
      if (value != 0 && rows[column] > 0) {
        const double square = value * value;
        double* sum = &sums[parts * column];
        sum[0] += count * value * residual;
        sum[1] += own * square * residual * residual;
        sum[2] += count * square;
        sum[3] += own * square * square;
      }
    });
  }
  matrix.ranks.sum(sums);
  std::map<int, std::array<double, 2>> bands;
  double per_row = 0;
  for (std::size_t column = 0; column < rows.size(); ++column) {
    if (const double* sum = &sums[parts * column]; sum[2] > 0) {
      const double mean_square = sum[2] / rows[column];
      auto& [products, pairs] = bands[band_of(rows[column])];
      products += (sum[0] * sum[0] - sum[1]) / mean_square;
      pairs += (sum[2] * sum[2] - sum[3]) / (mean_square * mean_square);
      per_row += rows[column] / counts.total();
    }
  }
  const double v = counts.positive_share() * (1 - counts.positive_share());
  std::map<int, double> variances;
  for (const auto& [band, sum] : bands) {
    const auto [products, pairs] = sum;
    const double seen =
        caution * std::max(products / (pairs * v * v), 0.0) + std::sqrt(2 / pairs) / v;
    // Without pairs `seen` is not finite, and this is 1.
    variances[band] = blur * per_row * seen < 1 ? seen / (1 - blur * per_row * seen) : 1;
  }
  return variances;
}

}  // namespace

std::vector<double> rare_feature_factors(const ScaledMatrix& matrix,
                                         std::span<const std::uint32_t> labels) {
  const RowCounts counts(matrix, labels);
  std::vector<double> factors = rows_of_rare_columns(matrix, counts);
  const auto rare = static_cast<double>(std::ssize(factors) - std::ranges::count(factors, 0));
  std::map<int, double> variances;
  if (rare > few_features && counts.positive_share() > 0) {
    variances = effect_variances(matrix, counts, labels, factors);
  }
  for (double& rows : factors) {
    const auto band = variances.find(band_of(rows));
    const double variance =
        band == variances.end() ? 1 : std::min(band->second + few_features / rare, 1.0);
    rows = rows > 0 ? std::sqrt(std::min(variance * rows / ample_rows, 1.0)) : 1;
  }
  return factors;
}

}  // namespace pmqs::host

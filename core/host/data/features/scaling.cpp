// B = diag(r) S + Σ u wᵀ is the matrix before its column scale.
#include "host/data/features/scaling.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "host/data/features/moments.hpp"
#include "host/data/features/rare_features.hpp"

namespace pmqs::host {
namespace {

using Numbers = std::vector<double>;

double squared(double value) { return value * value; }

double scale_at(const Numbers& scale, std::size_t index) {
  return scale.empty() ? 1 : scale[index];
}

/// Moves the last shift, whose u is all ones, so that the columns of B have mean 0.
void centre(ScaledMatrix& matrix) {
  const Numbers means = moments::column_means(matrix);
  for (std::size_t column = 0; column < means.size(); ++column) {
    matrix.shifts.back().by_column[column] -= means[column];
  }
}

/// For each column, the mean square of the shifts: the size of what cancels in B.
Numbers column_shift_squares(const ScaledMatrix& matrix) {
  Numbers squares(matrix.stored->columns());
  for (const Shift& shift : matrix.shifts) {
    const Numbers& u = shift.by_row;
    const double mean_square =
        matrix.ranks.total(std::inner_product(u.begin(), u.end(), u.begin(), 0.0)) /
        matrix.ranks.total(u.size());
    for (std::size_t column = 0; column < squares.size(); ++column) {
      squares[column] += mean_square * squared(shift.by_column[column]);
    }
  }
  return squares;
}

/// Stores the given columns with their shifts already added, which leaves B as it is.
void absorb_shifts(ScaledMatrix& matrix, const std::vector<std::size_t>& columns) {
  const StoredMatrix& old = *matrix.stored;
  Numbers added(old.columns());
  const auto write_row = [&](std::size_t row, auto put) {
    for (const std::size_t column : columns) {
      added[column] = 0;
      for (const Shift& shift : matrix.shifts) {
        added[column] +=
            shift.by_row[row] * shift.by_column[column] / scale_at(matrix.row_scale, row);
      }
    }
    old.for_each_entry(row, [&](std::size_t column, double value) {
      if (std::ranges::binary_search(columns, column)) {
        added[column] += value;
      } else {
        put(column, value);
      }
    });
    for (const std::size_t column : columns) {
      put(column, added[column]);
    }
  };
  matrix.stored = std::make_shared<const StoredMatrix>(
      StoredMatrix::build(old.rows(), old.columns(), write_row));
  for (Shift& shift : matrix.shifts) {
    for (const std::size_t column : columns) {
      shift.by_column[column] = 0;
    }
  }
}

void standardize(ScaledMatrix& matrix, FittedStep& found) {
  const std::size_t columns = matrix.stored->columns();
  const double noise = matrix.fitted.size() == 1 ? 0 : moments::rounding;  // of the earlier steps
  matrix.column_scale.resize(columns, 1);
  matrix.shifts.push_back({Numbers(matrix.stored->rows(), 1), Numbers(columns)});
  // The second pass removes the rounding error of the first, so a constant column cancels exactly.
  centre(matrix);
  centre(matrix);
  Numbers variances = moments::column_mean_squares(matrix);

  // A column whose shift dwarfs its deviation would lose that many digits in every product.
  constexpr double largest_ratio = 1e4;
  const Numbers shift_squares = column_shift_squares(matrix);
  std::vector<std::size_t> cancelling;
  for (std::size_t column = 0; column < columns; ++column) {
    if (std::isfinite(variances[column]) &&
        variances[column] <=
            squared(noise) * std::min(shift_squares[column], std::numeric_limits<double>::max())) {
      matrix.column_scale[column] = 0;
    } else if (matrix.column_scale[column] != 0 &&
               shift_squares[column] > squared(largest_ratio) * variances[column]) {
      cancelling.push_back(column);
    }
  }
  for (const std::size_t column : cancelling) {
    found.recentred.push_back(column);
    found.recentred_by.push_back(matrix.shifts.back().by_column[column]);
  }
  if (!cancelling.empty()) {
    absorb_shifts(matrix, cancelling);
    centre(matrix);
    variances = moments::column_mean_squares(matrix);
  }
  for (std::size_t column = 0; column < columns; ++column) {
    if (matrix.column_scale[column] != 0) {
      // An overflow must not pass for a constant column.
      matrix.column_scale[column] =
          std::isfinite(variances[column]) ? 1 / std::sqrt(variances[column]) : std::nan("");
    }
  }
  found.shift = matrix.shifts.back().by_column;
  found.factor = matrix.column_scale;
}

void standardize(ScaledMatrix& matrix, const FittedStep& step) {
  matrix.shifts.push_back({Numbers(matrix.stored->rows(), 1), step.shift});
  if (!step.recentred.empty()) {
    for (std::size_t k = 0; k < step.recentred.size(); ++k) {
      matrix.shifts.back().by_column[step.recentred[k]] = step.recentred_by[k];
    }
    absorb_shifts(matrix, step.recentred);
    matrix.shifts.back().by_column = step.shift;
  }
  matrix.column_scale = step.factor;
}

/// The largest of the norms, or infinity if one is not finite.
double largest(const Numbers& norms, const Ranks& ranks = {}) {
  double found = 0;
  for (const double norm : norms) {
    found = std::isfinite(norm) ? std::max(found, norm) : HUGE_VAL;
  }
  return ranks.largest(found);
}

void unit_rows(ScaledMatrix& matrix, const Numbers& squared_norms) {
  matrix.row_scale.resize(squared_norms.size(), 1);
  for (std::size_t row = 0; row < squared_norms.size(); ++row) {
    const double norm = squared_norms[row] > 0 ? std::sqrt(squared_norms[row]) : 1;
    matrix.row_scale[row] /= norm;
    for (Shift& shift : matrix.shifts) {
      shift.by_row[row] /= norm;
    }
  }
}

}  // namespace

ScaledMatrix scaled(SharedMatrix stored, std::span<const ScaleStep> steps, const Ranks& ranks,
                    std::span<const double> weights, std::span<const std::uint32_t> labels) {
  ScaledMatrix matrix{std::move(stored), {}, {}, {}};
  matrix.ranks = ranks;
  matrix.weights = weights;
  for (const ScaleStep step : steps) {
    FittedStep& found = matrix.fitted.emplace_back();
    if (step != ScaleStep::unit_rows) {
      found.step = ScaleStep::standardize;
      standardize(matrix, found);
      if (step == ScaleStep::standardize_common) {
        std::ranges::transform(found.factor, rare_feature_factors(matrix, labels),
                               found.factor.begin(), std::multiplies());
        matrix.column_scale = found.factor;
      }
      continue;
    }
    const Numbers norms = moments::squared_row_norms(matrix);
    matrix.largest_squared_norm = largest(norms, ranks);
    if (!std::isfinite(matrix.largest_squared_norm)) {
      return matrix;
    }
    unit_rows(matrix, norms);
    matrix.largest_squared_norm = matrix.largest_squared_norm > 0 ? 1 : 0;
  }
  if (steps.empty() || steps.back() != ScaleStep::unit_rows) {
    matrix.largest_squared_norm = largest(moments::squared_row_norms(matrix), ranks);
  }
  return matrix;
}

ScaledMatrix scaled(SharedMatrix stored, std::span<const FittedStep> steps) {
  ScaledMatrix matrix{std::move(stored), {}, {}, {}};
  for (const FittedStep& step : steps) {
    if (step.step == ScaleStep::standardize) {
      standardize(matrix, step);
      continue;
    }
    const Numbers norms = moments::squared_row_norms(matrix);
    if (!std::isfinite(largest(norms))) {
      matrix.largest_squared_norm = largest(norms);
      return matrix;
    }
    unit_rows(matrix, norms);
  }
  matrix.largest_squared_norm = largest(moments::squared_row_norms(matrix));
  return matrix;
}

}  // namespace pmqs::host

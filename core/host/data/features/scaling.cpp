// Statistics of B = diag(r) S + Σ u wᵀ, the matrix before its column scale, in time proportional
// to the stored entries. Where S stores nothing, B is Σ u wᵀ, so sums over those places are sums
// over all places, which factor, less sums over the stored ones.
#include "host/data/features/scaling.hpp"

#include <cmath>
#include <limits>
#include <numeric>

namespace pmqs::host {
namespace {

using Numbers = std::vector<double>;

/// A result this small beside the terms that cancelled in it is rounding error.
constexpr double rounding = 16 * std::numeric_limits<double>::epsilon();

double squared(double value) { return value * value; }

double scale_at(const Numbers& scale, std::size_t index) {
  return scale.empty() ? 1 : scale[index];
}

/// Calls `use(column, value of B)` wherever S stores an entry of the row.
template <class Use>
void for_each_shifted(const ScaledMatrix& matrix, std::size_t row, Use use) {
  const double row_scale = scale_at(matrix.row_scale, row);
  matrix.stored->for_each_entry(row, [&](std::size_t column, double value) {
    value *= row_scale;
    for (const Shift& shift : matrix.shifts) {
      value += shift.by_row[row] * shift.by_column[column];
    }
    use(column, value);
  });
}

/// For each column, Σ weight(row) over the rows where S stores nothing. A full column gives
/// exactly 0, because both sums add the same terms in the same order.
template <class Weight>
Numbers sums_over_gaps(const StoredMatrix& stored, Weight weight) {
  Numbers sums(stored.columns());
  if (!stored.is_sparse()) {
    return sums;
  }
  double total = 0;
  for (std::size_t row = 0; row < stored.rows(); ++row) {
    const double term = weight(row);
    total += term;
    stored.for_each_entry(row, [&](std::size_t column, double) { sums[column] += term; });
  }
  for (double& sum : sums) {
    sum = total - sum;
  }
  return sums;
}

/// For each column, the mean of transform(B) with 0 wherever S stores nothing.
template <class Transform>
Numbers stored_means(const ScaledMatrix& matrix, Transform transform) {
  Numbers means(matrix.stored->columns());
  for (std::size_t row = 0; row < matrix.stored->rows(); ++row) {
    for_each_shifted(matrix, row,
                     [&](std::size_t column, double value) { means[column] += transform(value); });
  }
  for (double& mean : means) {
    mean /= matrix.stored->rows();
  }
  return means;
}

/// Moves the last shift, whose u is all ones, so that the columns of B have mean 0.
void centre(ScaledMatrix& matrix) {
  Numbers means = stored_means(matrix, [](double value) { return value; });
  for (const Shift& shift : matrix.shifts) {
    const Numbers gaps =
        sums_over_gaps(*matrix.stored, [&](std::size_t row) { return shift.by_row[row]; });
    for (std::size_t column = 0; column < means.size(); ++column) {
      means[column] += shift.by_column[column] * gaps[column] / matrix.stored->rows();
    }
  }
  for (std::size_t column = 0; column < means.size(); ++column) {
    matrix.shifts.back().by_column[column] -= means[column];
  }
}

Numbers column_mean_squares(const ScaledMatrix& matrix) {
  Numbers squares = stored_means(matrix, [](double value) { return value * value; });
  for (const Shift& a : matrix.shifts) {
    for (const Shift& b : matrix.shifts) {
      const Numbers gaps = sums_over_gaps(
          *matrix.stored, [&](std::size_t row) { return a.by_row[row] * b.by_row[row]; });
      for (std::size_t column = 0; column < squares.size(); ++column) {
        squares[column] +=
            a.by_column[column] * b.by_column[column] * gaps[column] / matrix.stored->rows();
      }
    }
  }
  return squares;
}

/// For each column, the mean square of the shifts: the size of what cancels in B.
Numbers column_shift_squares(const ScaledMatrix& matrix) {
  Numbers squares(matrix.stored->columns());
  for (const Shift& shift : matrix.shifts) {
    const Numbers& u = shift.by_row;
    const double mean_square = std::inner_product(u.begin(), u.end(), u.begin(), 0.0) / u.size();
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

void standardize(ScaledMatrix& matrix) {
  const std::size_t columns = matrix.stored->columns();
  const double noise = matrix.row_scale.empty() && matrix.shifts.empty() ? 0 : rounding;
  matrix.column_scale.resize(columns, 1);
  matrix.shifts.push_back({Numbers(matrix.stored->rows(), 1), Numbers(columns)});
  // The second pass removes the rounding error of the first, so a constant column cancels exactly.
  centre(matrix);
  centre(matrix);
  Numbers variances = column_mean_squares(matrix);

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
  if (!cancelling.empty()) {
    absorb_shifts(matrix, cancelling);
    centre(matrix);
    variances = column_mean_squares(matrix);
  }
  for (std::size_t column = 0; column < columns; ++column) {
    if (matrix.column_scale[column] != 0) {
      // An overflow must not pass for a constant column.
      matrix.column_scale[column] =
          std::isfinite(variances[column]) ? 1 / std::sqrt(variances[column]) : std::nan("");
    }
  }
}

/// ‖A[row]‖² for each row; exactly 0 where only rounding error is left.
Numbers squared_row_norms(const ScaledMatrix& matrix) {
  const StoredMatrix& stored = *matrix.stored;
  const Numbers& scale = matrix.column_scale;
  Numbers norms(stored.rows());
  for (std::size_t row = 0; row < stored.rows(); ++row) {
    double norm = 0;
    for_each_shifted(matrix, row, [&](std::size_t column, double value) {
      norm += squared(value * scale_at(scale, column));
    });
    norms[row] = norm;
  }
  Numbers cancelled(stored.rows());
  for (const Shift& a : matrix.shifts) {
    for (const Shift& b : matrix.shifts) {
      Numbers terms(stored.columns());
      for (std::size_t column = 0; column < terms.size(); ++column) {
        terms[column] =
            (a.by_column[column] * scale[column]) * (b.by_column[column] * scale[column]);
      }
      // Wide, because a few large terms of stored entries may be nearly all of the total.
      const long double total = std::accumulate(terms.begin(), terms.end(), 0.0L);
      for (std::size_t row = 0; row < stored.rows(); ++row) {
        const double weight = a.by_row[row] * b.by_row[row];
        cancelled[row] += std::abs(weight * static_cast<double>(total));
        if (stored.is_sparse()) {
          long double gaps = total;
          stored.for_each_entry(row, [&](std::size_t column, double) { gaps -= terms[column]; });
          norms[row] += weight * static_cast<double>(gaps);
        }
      }
    }
  }
  for (std::size_t row = 0; row < stored.rows(); ++row) {
    norms[row] = norms[row] <= squared(rounding) * cancelled[row] ? 0 : norms[row];
  }
  return norms;
}

/// The largest of the norms, or the first that is not finite.
double largest(const Numbers& norms) {
  const auto overflow =
      std::ranges::find_if_not(norms, [](double norm) { return std::isfinite(norm); });
  return overflow != norms.end() ? *overflow : std::ranges::max(norms);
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

ScaledMatrix scaled(SharedMatrix stored, std::span<const ScaleStep> steps) {
  ScaledMatrix matrix{std::move(stored), {}, {}, {}};
  for (const ScaleStep step : steps) {
    if (step == ScaleStep::standardize) {
      standardize(matrix);
      continue;
    }
    const Numbers norms = squared_row_norms(matrix);
    matrix.largest_squared_norm = largest(norms);
    if (!std::isfinite(matrix.largest_squared_norm)) {
      return matrix;
    }
    unit_rows(matrix, norms);
    matrix.largest_squared_norm = matrix.largest_squared_norm > 0 ? 1 : 0;
  }
  if (steps.empty() || steps.back() != ScaleStep::unit_rows) {
    matrix.largest_squared_norm = largest(squared_row_norms(matrix));
  }
  return matrix;
}

}  // namespace pmqs::host

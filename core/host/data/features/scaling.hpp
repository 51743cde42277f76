#pragma once

#include <span>
#include <vector>

#include "host/data/table/stored_matrix.hpp"

namespace pmqs::host {

enum class ScaleStep : char { standardize, unit_rows };

/// The rank-one matrix u wᵀ that centres the columns in one `standardize` step.
struct Shift {
  std::vector<double> by_row;     ///< u
  std::vector<double> by_column;  ///< w
};

/// A = (diag(r) S + Σ u wᵀ) diag(c). Every sequence of steps has this form, which keeps S
/// narrow and sparse.
struct ScaledMatrix {
  SharedMatrix stored;               ///< S
  std::vector<double> row_scale;     ///< r; empty stands for ones.
  std::vector<double> column_scale;  ///< c; empty, for ones, exactly when there is no shift.
  std::vector<Shift> shifts;
  double largest_squared_norm = 0;  ///< Over the rows of A. Not finite if a square overflowed.
};

ScaledMatrix scaled(SharedMatrix stored, std::span<const ScaleStep> steps);

}  // namespace pmqs::host

#pragma once

#include <span>
#include <vector>

#include "host/data/table/stored_matrix.hpp"
#include "host/ranks/ranks.hpp"

namespace pmqs::host {

/// `standardize_common` leaves rare features smaller. Once fitted, it is a `standardize`.
enum class ScaleStep : char { standardize, unit_rows, standardize_common };

/// The rank-one matrix u wᵀ that centres the columns in one `standardize` step.
struct Shift {
  std::vector<double> by_row;     ///< u
  std::vector<double> by_column;  ///< w
};

/// A step with the numbers that it found, so that it can be repeated on other rows to the same
/// bits. `unit_rows` has none.
struct FittedStep {
  ScaleStep step = ScaleStep::unit_rows;
  std::vector<double> shift;           ///< w
  std::vector<double> factor;          ///< c
  std::vector<std::size_t> recentred;  ///< Ascending columns that are stored with a shift added.
  std::vector<double> recentred_by;    ///< That shift, which w does not include.
};

/// A = (diag(r) S + Σ u wᵀ) diag(c). Every sequence of steps has this form, which keeps S
/// narrow and sparse.
struct ScaledMatrix {
  SharedMatrix stored;               ///< S
  std::vector<double> row_scale;     ///< r; empty stands for ones.
  std::vector<double> column_scale;  ///< c; empty, for ones, exactly when there is no shift.
  std::vector<Shift> shifts;
  double largest_squared_norm = 0;  ///< Over the rows of A. Not finite if a square overflowed.
  std::vector<FittedStep> fitted = {};
  Ranks ranks = {};                      ///< Those whose rows count in the statistics.
  std::span<const double> weights = {};  ///< Of the rows in those statistics; empty for ones.
};

/// `weights` are borrowed. `labels` are those of two classes, or empty.
ScaledMatrix scaled(SharedMatrix stored, std::span<const ScaleStep> steps, const Ranks& ranks,
                    std::span<const double> weights, std::span<const std::uint32_t> labels = {});

/// Scales new rows as the rows that the steps were fitted to.
ScaledMatrix scaled(SharedMatrix stored, std::span<const FittedStep> steps);

}  // namespace pmqs::host

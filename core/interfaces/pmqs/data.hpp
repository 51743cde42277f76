#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "pmqs/abi.h"
#include "pmqs/error.hpp"
#include "pmqs/views.hpp"

namespace pmqs {

/// Rows chosen by the host. Use `size` for weights and `contains[row]` for a sampled row.
using RowSet = pmqs_row_set;
using RowSplit = pmqs_row_split;

/// The rows, by their value in one column. No group is empty.
struct Groups {
  std::vector<std::string> names;
  const std::uint32_t* of_row = nullptr;  ///< positions in `names`; lives as long as the data

  /// Whether this is the name under which a column's missing cells are gathered: that of a text
  /// column, or that of a numeric one.
  static bool is_missing(std::string_view name) { return name == "?" || name == "(missing)"; }
};

/// The rows, by one or more columns. A row that lacks one of their values is in no group.
struct Partition {
  static constexpr std::uint32_t no_group = PMQS_NO_GROUP;

  std::string title;                      ///< such as "race and sex"
  std::vector<std::string> names;         ///< such as "race=White, sex=F"
  const std::uint32_t* of_row = nullptr;  ///< lives as long as the data
};

enum class Elementary : std::uint8_t { exp = PMQS_EXP, log = PMQS_LOG, log1p = PMQS_LOG1P };

/// The run's data set, lent to a problem: columns to select rows by, and the scaled feature
/// matrix A as an operator. The const calls are concurrent; the others belong in a constructor.
///
/// Under pmqs-mpi a rank holds a share of A. While it adds samples of a row stratum, a problem may
/// use only their rows. At other times it may use any, from the thread that called it.
class Data {
 public:
  virtual ~Data() = default;

  /// One name for each column of A.
  [[nodiscard]] virtual std::vector<std::string> feature_names() const = 0;

  virtual RowSet all_rows() = 0;

  /// The rows that `data.positive` selects, and the rest. Refuses a class with no rows.
  virtual RowSplit classes() = 0;

  /// Splits `within` by a selector in JSON. Either side may be empty.
  virtual RowSplit split(RowSet within, std::string_view selector) = 0;

  /// A numeric column as it is in the file, by row number. Lives as long as the data.
  virtual VectorView column(std::string_view name) = 0;

  /// One group for each value that a column has in the file.
  virtual Groups groups(std::string_view column) = 0;

  /// The largest ‖a‖² over the rows of A.
  [[nodiscard]] virtual double largest_squared_norm() const = 0;

  /// products[k] = A[rows[k]] · x.
  virtual void multiply(Samples rows, VectorIn x, VectorOut products) const = 0;

  /// sum += Σ weights[k] · A[rows[k]]. A row may repeat.
  virtual void add_rows(Samples rows, VectorIn weights, VectorOut sum) const = 0;

  /// `multiply` and `add_rows` for each column of the matrices, which reads each row only once.
  virtual void multiply_columns(Samples rows, MatrixView x, Eigen::Map<Matrix> products) const {
    for (Index k = 0; k < x.cols(); ++k) {
      multiply(rows, x.col(k), products.col(k));
    }
  }
  virtual void add_rows_to_columns(Samples rows, MatrixView weights,
                                   Eigen::Map<Matrix> sums) const {
    for (Index k = 0; k < sums.cols(); ++k) {
      add_rows(rows, weights.col(k), sums.col(k));
    }
  }

  /// Replaces each value by the function of it, on the processor's widest vectors.
  virtual void apply(Elementary function, VectorOut values) const = 0;

  /// The classes: the values of `data.label`, or under `data.positive` "negative" and "positive".
  virtual Groups labels() { throw lacks("labels"); }

  /// The position among `labels` of a class as a user names it. Refuses an unknown one.
  virtual Index find_class(std::string_view /*name*/) { throw lacks("labels"); }

  virtual RowSet class_rows(Index /*number*/) { throw lacks("labels"); }

  /// `data.weight` by row number, or empty. Any sum of them is exact. They are lent only to a
  /// problem that provides "problem.row_weights".
  virtual VectorView weights() { return {nullptr, 0}; }

  /// `by` is JSON: a column's name, a selector, or a list of those, whose combinations are groups.
  virtual Partition partition(std::string_view /*by*/) { throw lacks("partitions"); }

  /// How many rows the option `holdout` keeps out of training.
  virtual std::int64_t held_out_rows() { return 0; }

  void copy_row(std::uint64_t row, VectorOut features) const {
    const double one = 1;
    features.setZero();
    add_rows({&row, 1}, VectorView(&one, 1), features);
  }

 private:
  static Error lacks(const std::string& what) { return {PMQS_FAILED, "this data has no " + what}; }
};

}  // namespace pmqs

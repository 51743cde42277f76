#pragma once

#include <span>

#include "host/data/features/scaling.hpp"
#include "host/kernels/rows.hpp"

namespace pmqs::host {

/// The arithmetic of a product with rows. See kernels::NarrowRows.
enum class Lanes : std::uint8_t { doubles, narrow };

/// The scaled features and the intercept as an operator. Calls are concurrent and check nothing.
class FeatureMatrix {
 public:
  FeatureMatrix(SharedMatrix unscaled, std::span<const ScaleStep> steps, bool intercept,
                const Ranks& ranks = {}, std::span<const double> weights = {},
                std::span<const std::uint32_t> labels = {})
      : matrix_(scaled(std::move(unscaled), steps, ranks, weights, labels)),
        intercept_(intercept) {}
  FeatureMatrix(ScaledMatrix matrix, bool intercept)
      : matrix_(std::move(matrix)), intercept_(intercept) {}

  [[nodiscard]] const std::vector<FittedStep>& steps() const { return matrix_.fitted; }
  [[nodiscard]] const StoredMatrix& stored() const { return *matrix_.stored; }
  [[nodiscard]] std::size_t rows() const { return stored().rows(); }
  [[nodiscard]] std::size_t columns() const { return stored().columns() + (intercept_ ? 1 : 0); }
  [[nodiscard]] bool has_intercept() const { return intercept_; }
  [[nodiscard]] double largest_squared_norm() const {
    return matrix_.largest_squared_norm + (intercept_ ? 1 : 0);
  }

  /// The mean number in a row if the scaled rows are sparse too, and else 0.
  [[nodiscard]] double row_entries() const {
    const bool is_sparse = !stored().is_dense() && matrix_.shifts.empty();
    return is_sparse ? stored().entries_per_row() + (intercept_ ? 1 : 0) : 0;
  }

  /// Calls `use(column, value)`. Only for a matrix that has `row_entries`.
  template <class Use>
  void for_each_entry(std::size_t row, const Use& use) const {
    const double scale = matrix_.row_scale.empty() ? 1 : matrix_.row_scale[row];
    stored().for_each_entry(row,
                            [&](std::size_t column, double value) { use(column, scale * value); });
    if (intercept_) {
      use(stored().columns(), 1.0);
    }
  }

  /// Whether narrow lanes would be quicker and keep about seven digits.
  [[nodiscard]] bool suits_narrow_lanes() const;

  /// Between them, these two bring the `upcoming` rows into the cache. Narrow lanes must suit.
  void multiply(kernels::RowNumbers batch, const double* x, double* products,
                kernels::RowNumbers upcoming = {}, Lanes lanes = Lanes::doubles) const;
  void add_rows(kernels::RowNumbers batch, const double* weights, double* sum,
                kernels::RowNumbers upcoming = {}, Lanes lanes = Lanes::doubles) const;

  /// The same for each of `count` columns, which lie one after the other.
  void multiply_columns(kernels::RowNumbers batch, std::size_t count, const double* x,
                        double* products, Lanes lanes) const;
  void add_rows_to_columns(kernels::RowNumbers batch, std::size_t count, const double* weights,
                           double* sums, Lanes lanes) const;

  /// The same two with the square of each entry. Where rows are not dense, these are the squares
  /// before centring, which keeps them sparse.
  void multiply_squares(kernels::RowNumbers batch, std::size_t count, const double* x,
                        double* products, Lanes lanes) const;
  void add_squares(kernels::RowNumbers batch, std::size_t count, const double* weights,
                   double* sums, Lanes lanes) const;

  /// Sets the upper triangle of `square`, whose columns are whole, to Σ weights[k] a_k a_kᵀ.
  void sum_outer_products(kernels::RowNumbers batch, const double* weights, double* square,
                          Lanes lanes) const;

  /// The time for one row, in multiply-adds of a matrix product: of its product with `count`
  /// vectors, and of its outer product.
  [[nodiscard]] double product_cost(std::size_t count) const;
  [[nodiscard]] double outer_product_cost() const;

 private:
  [[nodiscard]] bool multiplies_in_blocks(std::size_t count) const;
  template <class Use>
  void for_each_square(kernels::RowNumbers batch, const Use& use) const;
  void scatter_outer_products(kernels::RowNumbers batch, const double* weights,
                              double* square) const;

  ScaledMatrix matrix_;
  bool intercept_;
};

}  // namespace pmqs::host

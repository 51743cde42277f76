// FeatureMatrix's products with matrices. A block of rows is scaled and written out in full, and
// then takes part in one matrix product.
#include "host/data/features/feature_matrix.hpp"
#include "pmqs/views.hpp"
#include "pmqs/wide_products.hpp"

namespace pmqs::host {
namespace {

using detail::Strided;

/// A block of 800 features in doubles then fills half of a second-level cache.
constexpr std::size_t rows_in_block = 80;
/// Floats pay only if a call has so many rows, since its other matrix must be converted too.
constexpr std::size_t fewest_rows_for_floats = 20;

// In multiply-adds of a matrix product, as measured.
constexpr double dense_entry_cost = 5;
constexpr double scattered_entry_cost = 25;

enum class Entries : char { plain, squared };

/// Writes out the rows of A.
template <class T>
class RowBlocks {
 public:
  RowBlocks(const ScaledMatrix& matrix, bool intercept, Entries entries = Entries::plain)
      : matrix_(matrix),
        entries_(entries),
        features_(static_cast<Index>(matrix.stored->columns())),
        length_(features_ + (intercept ? 1 : 0)),
        factors_(features_, 1 + std::ssize(matrix.shifts)) {
    factors_.col(0).setOnes();
    for (Index k = 1; const Shift& shift : matrix.shifts) {
      const VectorView scale(matrix.column_scale.data(), features_);
      factors_.col(0) = scale.cast<T>();
      factors_.col(k++) =
          VectorView(shift.by_column.data(), features_).cwiseProduct(scale).cast<T>();
    }
  }

  /// Calls `use(first, count, rows)` for each block of the batch.
  template <class Use>
  void for_each(kernels::RowNumbers batch, const Use& use) const {
    constexpr Index cache_line = 64 / sizeof(T);
    const Index stride = (length_ + cache_line - 1) / cache_line * cache_line;
    thread_local LargeArray<T> block;
    block.resize(std::max(block.size(), rows_in_block * stride));
    for (std::size_t first = 0; first < batch.size(); first += rows_in_block) {
      const std::size_t count = std::min(rows_in_block, batch.size() - first);
      for (std::size_t k = 0; k < count; ++k) {
        write(batch[first + k], batch[std::min(first + k + 2, batch.size() - 1)],
              &block[k * stride]);
      }
      use(static_cast<Index>(first), static_cast<Index>(count),
          Strided<const T>{block.data(), stride});
    }
  }

 private:
  void write(std::size_t row, std::size_t later_row, T* entries) const {
    const StoredMatrix& stored = *matrix_.stored;
    Eigen::Map<Eigen::Matrix<T, Eigen::Dynamic, 1>> scaled(entries, features_);
    const T scale = matrix_.row_scale.empty() ? 1 : matrix_.row_scale[row];
    const auto shift = [&](Index k) {
      return static_cast<T>(matrix_.shifts[k].by_row[row]) * factors_.col(k + 1);
    };
    Index shifted = 0;
    if (const auto rows = stored.as_coded(); rows && stored.is_dense()) {
      const auto convert = [&]<class Value>(const Value* values) {
        for (std::size_t j = 0; j < stored.columns(); j += 64 / sizeof(Value)) {
          __builtin_prefetch(values + later_row * features_ + j);
        }
        // The compiler converts a byte well only by way of a signed integer.
        using Wider = std::conditional_t<std::is_integral_v<Value>, int, Value>;
        const Eigen::Map<const Eigen::Matrix<Value, Eigen::Dynamic, 1>> given(
            values + row * features_, features_);
        const auto unshifted =
            scale * given.template cast<Wider>().template cast<T>().cwiseProduct(factors_.col(0));
        matrix_.shifts.empty() ? wide_assign(scaled, unshifted)
                               : wide_assign(scaled, unshifted + shift(shifted++));
      };
      std::visit(convert, rows->numbers.values);
    } else {
      scaled.setZero();
      stored.for_each_entry(
          row, [&](Index j, double value) { scaled[j] = scale * value * factors_(j, 0); });
    }
    for (; shifted < std::ssize(matrix_.shifts); ++shifted) {
      wide_assign(scaled, scaled + shift(shifted));
    }
    if (entries_ == Entries::squared) {
      wide_assign(scaled, scaled.cwiseAbs2());
    }
    std::fill(entries + features_, entries + length_, 1);
  }

  const ScaledMatrix& matrix_;
  Entries entries_;
  Index features_;
  Index length_;
  Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic> factors_;  ///< c, and each shift's c ∘ w
};

/// Calls `use` with a value of the type in which to multiply.
template <class Use>
void in_lanes(Lanes lanes, std::size_t rows, const Use& use) {
  lanes == Lanes::narrow&& rows >= fewest_rows_for_floats ? use(float{}) : use(double{});
}

/// Valid until this thread's next call.
template <class T>
const T* converted(const double* values, std::size_t count) {
  if constexpr (std::is_same_v<T, double>) {
    return values;
  } else {
    thread_local LargeArray<T> copy;
    copy.resize(std::max(copy.size(), count));
    wide_assign(Eigen::Map<Eigen::VectorXf>(copy.data(), count),
                VectorView(values, count).cast<T>());
    return copy.data();
  }
}

struct BlockProducts {
  const ScaledMatrix& matrix;
  bool intercept;
  Entries entries;
  Lanes lanes;
  Index length = static_cast<Index>(matrix.stored->columns()) + (intercept ? 1 : 0);

  void multiply(kernels::RowNumbers batch, Index count, const double* x, double* products) const {
    in_lanes(lanes, batch.size(), [&]<class T>(T) {
      const Strided<const T> vectors{converted<T>(x, count * length), length};
      RowBlocks<T>(matrix, intercept, entries)
          .for_each(batch, [&](Index first, Index size, auto rows) {
            const Strided<double> found{products + first, std::ssize(batch)};
            detail::inner_products(rows, size, vectors, count, length,
                                   [=](Index k, Index l, double sum) { found[l][k] = sum; });
          });
    });
  }

  void add_rows(kernels::RowNumbers batch, Index count, const double* weights, double* sums) const {
    in_lanes(lanes, batch.size(), [&]<class T>(T) {
      const T* factors = converted<T>(weights, count * batch.size());
      RowBlocks<T>(matrix, intercept, entries)
          .for_each(batch, [&](Index first, Index size, auto rows) {
            detail::Combinations<T>{
                rows, {factors + first, std::ssize(batch)}, size, {sums, length}, count}
                .add(length);
          });
    });
  }
};

/// Adds Σ weights[k] s sᵀ to the upper triangle, for the rows s of S.
void scatter(const kernels::CodedRows& matrix, kernels::RowNumbers batch, const double* weights,
             Strided<double> sum) {
  const std::span indices(matrix.number_indices, matrix.numbers.columns);
  // A number's products go into its own column, so that they lie together, and are moved
  // afterwards.
  Matrix by_number = Matrix::Zero(sum.stride, std::ssize(indices));
  const auto add_rows = [&](const auto* values) {
    for (std::size_t k = 0; k < batch.size(); ++k) {
      const std::span codes(matrix.codes + batch[k] * matrix.code_count, matrix.code_count);
      const auto* numbers = values + batch[k] * indices.size();
      const double weight = weights[k];
      for (std::size_t j = 0; j < codes.size(); ++j) {
        double* column = sum[codes[j]];
        for (const std::uint16_t code : codes.first(j + 1)) {  // which rise
          column[code] += weight;
        }
      }
      for (std::size_t j = 0; j < indices.size(); ++j) {
        double* column = by_number.col(static_cast<Index>(j)).data();
        const double weighted = weight * numbers[j];
        for (const std::uint16_t code : codes) {
          column[code] += weighted;
        }
        for (std::size_t other = 0; other <= j; ++other) {
          column[indices[other]] += weighted * numbers[other];
        }
      }
    }
  };
  std::visit(add_rows, matrix.numbers.values);
  for (Index j = 0; const Index own : indices) {
    for (Index other = 0; other < sum.stride; ++other) {
      sum[std::max(own, other)][std::min(own, other)] += by_number(other, j);
    }
    ++j;
  }
}

void scatter(const kernels::SparseRows& matrix, kernels::RowNumbers batch, const double* weights,
             Strided<double> sum) {
  const auto add_rows = [&](const auto* values) {
    for (std::size_t k = 0; k < batch.size(); ++k) {
      const std::uint64_t first = matrix.starts[batch[k]];
      for (std::uint64_t entry = first; entry < matrix.starts[batch[k] + 1]; ++entry) {
        const double weighted = weights[k] * values[entry];
        for (std::uint64_t other = first; other <= entry; ++other) {
          const auto [row, column] = std::minmax(matrix.indices[entry], matrix.indices[other]);
          sum[column][row] += weighted * values[other];
        }
      }
    }
  };
  std::visit(add_rows, matrix.values);
}

double dense_outer_product_cost(double length) {
  return length * (length / 2 + 4 * dense_entry_cost);
}

}  // namespace

bool FeatureMatrix::multiplies_in_blocks(std::size_t count) const {
  return count > 2 && stored().is_dense();
}

double FeatureMatrix::product_cost(std::size_t count) const {
  const auto vectors = static_cast<double>(count);
  return stored().entries_per_row() *
         (multiplies_in_blocks(count)
              ? dense_entry_cost + vectors
              : vectors * (stored().is_dense() ? dense_entry_cost : scattered_entry_cost));
}

double FeatureMatrix::outer_product_cost() const {
  const double dense = dense_outer_product_cost(static_cast<double>(columns()));
  const double entries = stored().entries_per_row();
  return stored().is_dense() ? dense
                             : std::min(dense, entries * (entries / 3 + 2) * scattered_entry_cost);
}

void FeatureMatrix::multiply_columns(kernels::RowNumbers batch, std::size_t count, const double* x,
                                     double* products, Lanes lanes) const {
  if (!multiplies_in_blocks(count)) {
    for (std::size_t k = 0; k < count; ++k) {
      multiply(batch, x + k * columns(), products + k * batch.size(), {}, lanes);
    }
    return;
  }
  BlockProducts{matrix_, intercept_, Entries::plain, lanes}.multiply(
      batch, static_cast<Index>(count), x, products);
}

void FeatureMatrix::add_rows_to_columns(kernels::RowNumbers batch, std::size_t count,
                                        const double* weights, double* sums, Lanes lanes) const {
  if (!multiplies_in_blocks(count)) {
    for (std::size_t k = 0; k < count; ++k) {
      add_rows(batch, weights + k * batch.size(), sums + k * columns(), {}, lanes);
    }
    return;
  }
  BlockProducts{matrix_, intercept_, Entries::plain, lanes}.add_rows(
      batch, static_cast<Index>(count), weights, sums);
}

/// Calls `use(k, column, square)` for the entries of rows that are not dense.
template <class Use>
void FeatureMatrix::for_each_square(kernels::RowNumbers batch, const Use& use) const {
  for (std::size_t k = 0; k < batch.size(); ++k) {
    const double scale = matrix_.row_scale.empty() ? 1 : matrix_.row_scale[batch[k]];
    stored().for_each_entry(batch[k], [&](std::size_t column, double value) {
      value *= scale * (matrix_.column_scale.empty() ? 1 : matrix_.column_scale[column]);
      use(k, column, value * value);
    });
    if (intercept_) {
      use(k, stored().columns(), 1.0);
    }
  }
}

void FeatureMatrix::multiply_squares(kernels::RowNumbers batch, std::size_t count, const double* x,
                                     double* products, Lanes lanes) const {
  if (stored().is_dense()) {
    BlockProducts{matrix_, intercept_, Entries::squared, lanes}.multiply(
        batch, static_cast<Index>(count), x, products);
    return;
  }
  std::fill_n(products, batch.size() * count, 0.0);
  for (std::size_t l = 0; l < count; ++l, x += columns(), products += batch.size()) {
    for_each_square(batch,
                    [&](auto k, auto column, double square) { products[k] += square * x[column]; });
  }
}

void FeatureMatrix::add_squares(kernels::RowNumbers batch, std::size_t count, const double* weights,
                                double* sums, Lanes lanes) const {
  if (stored().is_dense()) {
    BlockProducts{matrix_, intercept_, Entries::squared, lanes}.add_rows(
        batch, static_cast<Index>(count), weights, sums);
    return;
  }
  for (std::size_t l = 0; l < count; ++l, weights += batch.size(), sums += columns()) {
    for_each_square(
        batch, [&](auto k, auto column, double square) { sums[column] += square * weights[k]; });
  }
}

void FeatureMatrix::sum_outer_products(kernels::RowNumbers batch, const double* weights,
                                       double* square, Lanes lanes) const {
  const auto length = static_cast<Index>(columns());
  std::fill_n(square, length * length, 0.0);
  if (outer_product_cost() < dense_outer_product_cost(static_cast<double>(length))) {
    scatter_outer_products(batch, weights, square);
    return;
  }
  in_lanes(lanes, batch.size(), [&]<class T>(T) {
    constexpr Index panel = 40;  // columns, in whole tiles and packs
    std::array<T, panel * rows_in_block> factors{};
    RowBlocks<T>(matrix_, intercept_).for_each(batch, [&](Index first, Index size, auto rows) {
      for (Index column = 0; column < length; column += panel) {
        const Index width = std::min(panel, length - column);
        for (Index k = 0; k < size; ++k) {
          const auto weight = static_cast<T>(weights[first + k]);
          for (Index l = 0; l < width; ++l) {
            factors[l * size + k] = weight * rows[k][column + l];
          }
        }
        detail::Combinations<T>{
            rows, {factors.data(), size}, size, {square + column * length, length}, width}
            .add(column + width);
      }
    });
  });
}

// With a = c ∘ (s + Σ u w) and s = r S[i], the sum is c ∘ (Σ ω ssᵀ + Σ (v wᵀ + w vᵀ)) ∘ c. Each
// shift has its v = Σ ω u (s + ½ Σ u′ w′).
void FeatureMatrix::scatter_outer_products(kernels::RowNumbers batch, const double* weights,
                                           double* square) const {
  const auto features = static_cast<Index>(stored().columns());
  const auto length = static_cast<Index>(columns());
  const std::vector<Shift>& shifts = matrix_.shifts;
  const auto of_batch = [&](const std::vector<double>& by_row) {
    return Eigen::ArrayXd::NullaryExpr(
        std::ssize(batch), [&](Index k) { return by_row.empty() ? 1 : by_row[batch[k]]; });
  };
  const auto shift = [&](Index l, Index size) {
    return VectorView(shifts[l].by_column.data(), size);
  };
  const auto given = VectorView(weights, std::ssize(batch)).array();
  Eigen::Map<Matrix> sum(square, length, length);
  Matrix partners = Matrix::Zero(features, std::ssize(shifts));  // v
  stored().with_rows([&]<class Rows>(const Rows& rows) {
    Vector factors = given * of_batch(matrix_.row_scale).square();
    if constexpr (!std::is_same_v<Rows, kernels::DenseRows>) {
      scatter(rows, batch, factors.data(), {square, length});
    }
    for (Index l = 0; l < partners.cols(); ++l) {
      factors = given * of_batch(matrix_.row_scale) * of_batch(shifts[l].by_row);
      kernels::add_rows(rows, batch, factors.data(), partners.col(l).data(), {});
      for (Index other = 0; other < partners.cols(); ++other) {
        partners.col(l) +=
            (given * of_batch(shifts[l].by_row) * of_batch(shifts[other].by_row)).sum() / 2 *
            shift(other, features);
      }
    }
  });
  for (Index j = 0; j < features && !shifts.empty(); ++j) {
    auto column = sum.col(j).head(j + 1);
    for (Index l = 0; l < partners.cols(); ++l) {
      wide_assign(column, column + partners(j, l) * shift(l, j + 1) +
                              shifts[l].by_column[j] * partners.col(l).head(j + 1));
    }
    wide_assign(column, matrix_.column_scale[j] *
                            column.cwiseProduct(VectorView(matrix_.column_scale.data(), j + 1)));
  }
  if (intercept_) {
    add_rows(batch, weights, sum.col(features).data());
  }
}

}  // namespace pmqs::host

#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <variant>

/// Products with chosen rows of a matrix S. Sums are in double precision; nothing is checked.
///   multiply:  products[k] = S[rows[k]] · x
///   add_rows:  sum += Σ weights[k] · S[rows[k]]
/// A multiply and then an add_rows with the same `upcoming` rows bring those into the cache.
namespace pmqs::host::kernels {

using RowNumbers = std::span<const std::uint64_t>;
using Values = std::variant<const std::uint8_t*, const float*, const double*>;

/// Row after row, with no padding.
struct DenseRows {
  Values values;
  std::size_t columns;
};

/// Row i has the entries from starts[i] to before starts[i + 1].
struct SparseRows {
  Values values;
  const std::uint32_t* indices;
  const std::uint64_t* starts;
};

/// A table's rows: its numeric columns, and for each text column the one column of S that is 1.
struct CodedRows {
  DenseRows numbers;
  const std::uint32_t* number_indices;  ///< the column of S for each of them
  const std::uint16_t* codes;           ///< row after row, and rising in each
  std::size_t code_count;               ///< in a row
};

void multiply(const DenseRows& matrix, RowNumbers rows, const double* x, double* products,
              RowNumbers upcoming);
void add_rows(const DenseRows& matrix, RowNumbers rows, const double* weights, double* sum,
              RowNumbers upcoming);

void multiply(const SparseRows& matrix, RowNumbers rows, const double* x, double* products,
              RowNumbers upcoming);
void add_rows(const SparseRows& matrix, RowNumbers rows, const double* weights, double* sum,
              RowNumbers upcoming);

void multiply(const CodedRows& matrix, RowNumbers rows, const double* x, double* products,
              RowNumbers upcoming);
void add_rows(const CodedRows& matrix, RowNumbers rows, const double* weights, double* sum,
              RowNumbers upcoming);

/// scaled = scale ∘ x, entry by entry.
void scale_entries(std::span<const double> scale, const double* x, double* scaled);

/// sum += scale ∘ terms, and then terms = 0.
void drain_scaled(std::span<const double> scale, double* terms, double* sum);

}  // namespace pmqs::host::kernels

// Scalar on purpose: these loops wait for scattered entries of x, which a gather does not hasten.
#include <array>

#include "host/kernels/prefetch.hpp"
#include "host/kernels/rows.hpp"

namespace pmqs::host::kernels {
namespace {

template <class T>
struct Row {
  const T* values;
  const std::uint32_t* indices;
  std::size_t size;

  Row(const SparseRows& matrix, const T* all_values, std::uint64_t row)
      : values(all_values + matrix.starts[row]),
        indices(matrix.indices + matrix.starts[row]),
        size(matrix.starts[row + 1] - matrix.starts[row]) {}

  void prefetch() const {
    prefetch_start(values, size);
    prefetch_start(indices, size);
  }

  [[nodiscard]] double dot(const double* x) const {
    std::array<double, 4> sums{};
    std::size_t entry = 0;
    for (; entry + sums.size() <= size; entry += sums.size()) {
      for (std::size_t k = 0; k < sums.size(); ++k) {
        sums[k] += values[entry + k] * x[indices[entry + k]];
      }
    }
    for (; entry < size; ++entry) {
      sums[0] += values[entry] * x[indices[entry]];
    }
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
  }

  void add_to(double* sum, double weight) const {
    for (std::size_t entry = 0; entry < size; ++entry) {
      sum[indices[entry]] += weight * values[entry];
    }
  }
};

/// Calls use(k, row) for each row of the batch, while a later one is fetched.
template <class Use>
void for_each_row(const SparseRows& matrix, RowNumbers rows, Use use) {
  constexpr std::size_t lead = 2;
  std::visit(
      [&](const auto* values) {
        for (std::size_t k = 0; k < rows.size(); ++k) {
          if (k + lead < rows.size()) {
            Row(matrix, values, rows[k + lead]).prefetch();
          }
          use(k, Row(matrix, values, rows[k]));
        }
      },
      matrix.values);
}

}  // namespace

void multiply(const SparseRows& matrix, RowNumbers rows, const double* x, double* products) {
  for_each_row(matrix, rows, [=](std::size_t k, auto row) { products[k] = row.dot(x); });
}

void add_rows(const SparseRows& matrix, RowNumbers rows, const double* weights, double* sum) {
  for_each_row(matrix, rows, [=](std::size_t k, auto row) { row.add_to(sum, weights[k]); });
}

void prefetch(const SparseRows& matrix, RowNumbers rows) {
  for_each_row(matrix, rows, [](std::size_t, auto row) { row.prefetch(); });
}

}  // namespace pmqs::host::kernels

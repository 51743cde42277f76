// Scalar on purpose: these loops wait for scattered entries of x, which a gather does not hasten.
#include <algorithm>
#include <array>

#include "host/kernels/rows.hpp"

namespace pmqs::host::kernels {
namespace {

constexpr std::size_t lead = 4;  ///< in rows

/// Asks for the start of an array. The processor follows a longer one by itself.
template <class T>
void prefetch_start(const T* values, std::size_t count) {
  constexpr std::size_t cache_line = 64 / sizeof(T);
  for (std::size_t j = 0; j < std::min(count + cache_line - 1, 16 * cache_line); j += cache_line) {
    __builtin_prefetch(values + std::min(j, count));
    // GCC takes a function that only prefetches for one without effect, and drops calls to it.
    asm volatile("");
  }
}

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

/// Calls use(k, row) for each row of the batch, while ahead[k] is fetched, and a later one's place.
template <class Use>
void for_each_row(const SparseRows& matrix, RowNumbers rows, RowNumbers ahead, Use use) {
  std::visit(
      [&](const auto* values) {
        for (std::size_t k = 0; k < rows.size(); ++k) {
          if (k + lead < ahead.size()) {
            __builtin_prefetch(matrix.starts + ahead[k + lead]);
          }
          if (k < ahead.size()) {
            Row(matrix, values, ahead[k]).prefetch();
          }
          use(k, Row(matrix, values, rows[k]));
        }
      },
      matrix.values);
}

}  // namespace

void multiply(const SparseRows& matrix, RowNumbers rows, const double* x, double* products,
              RowNumbers /*upcoming*/) {
  for_each_row(matrix, rows, rows.subspan(std::min(lead, rows.size())),
               [=](std::size_t k, auto row) { products[k] = row.dot(x); });
}

// Rows this short are soon fetched, so `multiply` needs help with its first ones only.
void add_rows(const SparseRows& matrix, RowNumbers rows, const double* weights, double* sum,
              RowNumbers upcoming) {
  for_each_row(matrix, rows, upcoming.first(std::min(4 * lead, upcoming.size())),
               [=](std::size_t k, auto row) { row.add_to(sum, weights[k]); });
}

}  // namespace pmqs::host::kernels

#include <vector>

#include "host/kernels/rows.hpp"

namespace pmqs::host::kernels {
namespace {

/// The dense kernels pay only for more numbers than this in a row.
constexpr std::size_t few_numbers = 8;

/// Calls `use(k, codes, numbers)` for each row of the batch. The numbers are empty if they are left
/// to the dense kernels.
template <class Use>
void for_each_coded_row(const CodedRows& matrix, RowNumbers rows, Use use) {
  constexpr std::size_t lead = 16;
  const std::size_t count = matrix.numbers.columns <= few_numbers ? matrix.numbers.columns : 0;
  std::visit(
      [&](const auto* numbers) {
        for (std::size_t k = 0; k < rows.size(); ++k) {
          if (k + lead < rows.size()) {
            __builtin_prefetch(matrix.codes + rows[k + lead] * matrix.code_count);
            __builtin_prefetch(numbers + rows[k + lead] * count);
          }
          use(k, std::span(matrix.codes + rows[k] * matrix.code_count, matrix.code_count),
              std::span(numbers + rows[k] * count, count));
        }
      },
      matrix.numbers.values);
}

}  // namespace

void multiply(const CodedRows& matrix, RowNumbers rows, const double* x, double* products,
              RowNumbers upcoming) {
  thread_local std::vector<double> gathered;
  gathered.resize(matrix.numbers.columns);
  for (std::size_t j = 0; j < gathered.size(); ++j) {
    gathered[j] = x[matrix.number_indices[j]];
  }
  const bool has_many = gathered.size() > few_numbers;
  if (has_many) {
    multiply(matrix.numbers, rows, gathered.data(), products, upcoming);
  }
  for_each_coded_row(matrix, rows,
                     [=, factors = gathered.data()](std::size_t k, auto codes, auto numbers) {
                       double of_numbers = has_many ? products[k] : 0;
                       for (std::size_t j = 0; j < numbers.size(); ++j) {
                         of_numbers += numbers[j] * factors[j];
                       }
                       double of_codes = 0;
#pragma GCC unroll 4
                       for (const std::uint16_t code : codes) {
                         of_codes += x[code];
                       }
                       products[k] = of_numbers + of_codes;
                     });
}

void add_rows(const CodedRows& matrix, RowNumbers rows, const double* weights, double* sum,
              RowNumbers upcoming) {
  thread_local std::vector<double> terms;
  terms.assign(matrix.numbers.columns, 0);
  if (terms.size() > few_numbers) {
    add_rows(matrix.numbers, rows, weights, terms.data(), upcoming);
  }
  for_each_coded_row(matrix, rows,
                     [=, totals = terms.data()](std::size_t k, auto codes, auto numbers) {
                       const double weight = weights[k];
                       for (std::size_t j = 0; j < numbers.size(); ++j) {
                         totals[j] += weight * numbers[j];
                       }
#pragma GCC unroll 4
                       for (const std::uint16_t code : codes) {
                         sum[code] += weight;
                       }
                     });
  for (std::size_t j = 0; j < terms.size(); ++j) {
    sum[matrix.number_indices[j]] += terms[j];
  }
}

}  // namespace pmqs::host::kernels

#include "host/data/arrays/matrix.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <utility>

#include "host/data/table/table.hpp"
#include "host/limits.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

/// The parts of a pattern that had to be converted.
struct ConvertedPattern {
  std::vector<std::uint32_t> indices;
  std::vector<std::uint64_t> starts;
};

[[noreturn]] void refuse_malformed(const std::string& origin, const std::string& fault) {
  throw InputError(
      fmt::format("{}: the sparse matrix is malformed: {}; build it anew", origin, fault));
}

template <class Integer>
std::vector<std::uint64_t> checked_starts(std::span<const Integer> starts, std::size_t rows,
                                          std::size_t most_entries, const std::string& origin) {
  if (starts.size() != rows + 1) {
    refuse_malformed(origin,
                     fmt::format("it has {} row pointers for {} rows", starts.size(), rows));
  }
  if (starts.front() != 0 || !std::ranges::is_sorted(starts) ||
      std::cmp_greater(starts.back(), most_entries)) {
    refuse_malformed(origin,
                     fmt::format("its row pointers must rise from 0 to at most {}", most_entries));
  }
  return {starts.begin(), starts.end()};
}

template <class Integer>
void check_indices(std::span<const Integer> indices, std::span<const std::uint64_t> starts,
                   std::size_t columns, const std::string& origin) {
  std::vector<Integer> sorted;
  for (std::size_t row = 0; row + 1 < starts.size(); ++row) {
    std::span<const Integer> ascending =
        indices.subspan(starts[row], starts[row + 1] - starts[row]);
    if (std::ranges::adjacent_find(ascending, std::greater_equal()) != ascending.end()) {
      sorted.assign(ascending.begin(), ascending.end());
      std::ranges::sort(sorted);
      if (const auto twice = std::ranges::adjacent_find(sorted); twice != sorted.end()) {
        throw InputError(fmt::format(
            "{}: the entry [{}, {}] is stored twice; call sum_duplicates()", origin, row, *twice));
      }
      ascending = sorted;
    }
    if (!ascending.empty() &&
        (ascending.front() < 0 || std::cmp_greater_equal(ascending.back(), columns))) {
      refuse_malformed(
          origin,
          fmt::format("the entry [{}, {}] is outside its {} columns", row,
                      ascending.front() < 0 ? ascending.front() : ascending.back(), columns));
    }
  }
}

StoredMatrix borrow_compressed(const ArrayMatrix& matrix, const ArrayMatrix::Pattern& pattern,
                               const std::string& origin) {
  const auto converted = std::make_shared<ConvertedPattern>();
  const std::size_t most_entries = std::min(
      matrix.value_count, std::visit([](auto indices) { return indices.size(); }, pattern.indices));
  converted->starts = std::visit(
      [&](auto starts) { return checked_starts(starts, matrix.rows, most_entries, origin); },
      pattern.starts);
  std::visit(
      [&](auto indices) { check_indices(indices, converted->starts, matrix.columns, origin); },
      pattern.indices);

  kernels::SparseRows rows{matrix.values, nullptr, converted->starts.data()};
  if (const auto* narrow = std::get_if<std::span<const std::int32_t>>(&pattern.indices)) {
    rows.indices = reinterpret_cast<const std::uint32_t*>(narrow->data());
  } else {
    const auto wide = std::get<std::span<const std::int64_t>>(pattern.indices);
    converted->indices.assign(wide.data(), wide.data() + converted->starts.back());
    rows.indices = converted->indices.data();
  }
  return {matrix.rows, matrix.columns, rows, converted};
}

/// It does not stop early, so that the compiler can use vectors.
template <class T>
bool are_finite(const T* values, std::size_t count) {
  T found = 0;
  for (const T value : std::span(values, count)) {
    found = std::abs(value) <= std::numeric_limits<T>::max() ? found : T{1};
  }
  return found == 0;
}

bool are_finite(const std::uint8_t* /*values*/, std::size_t /*count*/) { return true; }

[[noreturn]] void refuse_not_finite(const StoredMatrix& stored, const std::string& origin) {
  for (std::size_t row = 0; row < stored.rows(); ++row) {
    stored.for_each_entry(row, [&](std::size_t index, double value) {
      if (!std::isfinite(value)) {
        throw InputError(fmt::format("{}: the entry [{}, {}] is {}; replace it by a finite number",
                                     origin, row, index, std::isnan(value) ? "NaN" : "infinite"));
      }
    });
  }
  throw InputError(origin + ": it changed while it was read; leave it alone during the call");
}

}  // namespace

StoredMatrix borrow_matrix(const ArrayMatrix& matrix, const std::string& origin) {
  if (matrix.columns == 0 || matrix.columns > most_features) {
    throw InputError(fmt::format("{}: it has {} columns; give it from 1 to {}", origin,
                                 matrix.columns, most_features));
  }
  if (!matrix.pattern && matrix.value_count != matrix.rows * matrix.columns) {
    throw Error(PMQS_FAILED, "a dense matrix needs a value for each row and column");
  }
  StoredMatrix stored = matrix.pattern ? borrow_compressed(matrix, *matrix.pattern, origin)
                                       : StoredMatrix(matrix.rows, {matrix.values, matrix.columns});
  if (!std::visit([&](const auto* values) { return are_finite(values, stored.entry_count()); },
                  matrix.values)) {
    refuse_not_finite(stored, origin);
  }
  return stored;
}

}  // namespace pmqs::host

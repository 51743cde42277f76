#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <variant>

#include "host/data/table/stored_matrix.hpp"

namespace pmqs::host {

using Integers = std::variant<std::span<const std::int32_t>, std::span<const std::int64_t>>;

/// A matrix in the caller's memory, not yet checked: dense and row after row, or compressed rows.
struct ArrayMatrix {
  /// Row i has the entries from starts[i] to before starts[i + 1], in any order.
  struct Pattern {
    Integers indices;
    Integers starts;
  };

  std::size_t rows = 0;
  std::size_t columns = 0;
  kernels::Values values;
  std::size_t value_count = 0;
  std::optional<Pattern> pattern;  ///< Only of compressed rows.
};

/// Borrows the values, and indices of 32 bits. Refuses a value that is not finite, and a pattern
/// that is malformed or repeats an entry, blaming `origin`.
StoredMatrix borrow_matrix(const ArrayMatrix& matrix, const std::string& origin);

}  // namespace pmqs::host

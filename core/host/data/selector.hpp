#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "host/data/table/table.hpp"

namespace pmqs::host {

/// A condition on one column's values as they are in the file.
struct Selector {
  std::string origin;  ///< Where the user wrote it, for messages.
  std::string column;
  std::vector<std::string> in;  ///< Compared as numbers if the column is numeric.
  std::optional<double> at_least;
};

/// 0 or 1, by row number.
using RowMask = std::vector<std::uint8_t>;

/// The rows that meet the condition. A missing number meets none.
RowMask select_rows(const Table& table, const Selector& selector);

/// The same for the positive class: refuses a missing label, and a class with no rows.
RowMask select_class(const Table& table, const Selector& selector);

}  // namespace pmqs::host

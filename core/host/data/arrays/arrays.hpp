#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "host/data/arrays/matrix.hpp"
#include "host/data/readers/source.hpp"
#include "host/data/table/table.hpp"

namespace pmqs::host {

/// A column in the caller's memory. Its cells mean what they do in delimited text.
struct ArrayColumn {
  std::string name;
  std::span<const double> values;  ///< Numbers, or positions in `words`. NaN where missing.
  std::vector<std::string> words;  ///< Empty in a column of numbers.
  bool is_text = false;            ///< Even if its words look like numbers.
  bool is_feature = true;
  bool is_hashed = true;  ///< See Column.
};

/// What a file would hold: named columns, and a matrix whose columns are numbered from 1.
struct Arrays {
  std::string name;  ///< For messages, which count rows from 0.
  std::vector<ArrayColumn> columns;
  std::optional<ArrayMatrix> matrix;
};

/// Copies the columns and borrows the matrix. Of `source`, only what bears on cells applies.
Table table_of(const Arrays& arrays, const Source& source);

}  // namespace pmqs::host

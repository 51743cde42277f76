#pragma once

#include "host/data/readers/source.hpp"

namespace pmqs::host {

/// How a file of delimited text is written.
struct Dialect {
  char delimiter = ',';
  Decimal decimal = Decimal::unknown;
  std::size_t first_line = 1;  ///< Of the table: below any `sep=` line, title and comments.
};

void warn_of_title(const std::string& file, std::size_t first_line);

/// What the user stated, and for the rest what the first rows show.
Dialect detect_dialect(const Source& source);

}  // namespace pmqs::host

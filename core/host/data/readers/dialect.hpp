#pragma once

#include "host/data/readers/source.hpp"

namespace pmqs::host {

/// How a file of delimited text is written.
struct Dialect {
  char delimiter = ',';
  Decimal decimal = Decimal::unknown;
  std::size_t first_line = 1;          ///< Of the table: below any `sep=` line, title and comments.
  std::size_t second_header_line = 0;  ///< Of a row that looks like one; else 0.
};

void warn_of_title(const std::string& file, std::size_t first_line);

/// For one who would lay the scores beside the lines of the file.
void warn_of_blank_line(const std::string& file, std::size_t line);

/// What the user stated, and for the rest what the first rows show.
Dialect detect_dialect(const Source& source);

}  // namespace pmqs::host

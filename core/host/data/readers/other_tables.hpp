#pragma once

#include <string>

#include "host/data/readers/dialect.hpp"
#include "host/data/table/table.hpp"

namespace pmqs::host {

/// A line to end a message with, if a title or a header in the midst of the rows begins another
/// table; else empty. It reads the file again, so it is for one that has a fault.
std::string advice_on_other_tables(const Source& source, const Dialect& dialect);

/// The same for a file that was read. Empty unless its columns show words or gaps as such rows do.
std::string advice_on_other_tables(const Table& table, const Source& source,
                                   const Dialect& dialect);

}  // namespace pmqs::host

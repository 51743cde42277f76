#pragma once

#include "host/data/readers/source.hpp"
#include "host/data/table/table.hpp"

namespace pmqs::host {

/// Reads a file in the format that its content shows. The table has at least one row.
Table read_table(const Source& source);

bool is_idx(const std::string& file);
Table read_idx(const Source& source);

bool is_libsvm(const Source& source);
Table read_libsvm(const Source& source);

Table read_delimited(const Source& source);

}  // namespace pmqs::host

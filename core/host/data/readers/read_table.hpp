#pragma once

#include "host/data/readers/source.hpp"
#include "host/data/table/table.hpp"

namespace pmqs::host {

/// Reads a file in the format that its content shows. It has at least one row, though this rank
/// may keep none.
Table read_table(const Source& source);

bool is_idx(const std::string& file);
Table read_idx(const Source& source);

bool is_libsvm(const Source& source);
Table read_libsvm(const Source& source);

bool is_arff(const Source& source);
Table read_arff(const Source& source);

Table read_delimited(const Source& source);

}  // namespace pmqs::host

#pragma once

#include <cstdint>

#include "host/data/table/table.hpp"

namespace pmqs::host {

/// Of the named columns and their levels. The same in every build.
std::uint64_t hash_of_names(const Table& table);

}  // namespace pmqs::host

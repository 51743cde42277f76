#pragma once

#include <span>
#include <string_view>

#include "host/data/readers/column_builder.hpp"

namespace pmqs::host {

/// Whether a row reads as a note or a total. It is a footer if no row of data follows it.
/// `columns` hold the rows above.
bool reads_as_footer(std::span<const std::string_view> cells,
                     std::span<const ColumnBuilder> columns);

/// Whether the last row holds the sums of those above it, in too many columns to be chance.
bool ends_with_sums(std::span<const ColumnBuilder> columns);

}  // namespace pmqs::host

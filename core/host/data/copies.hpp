#pragma once

#include <array>
#include <span>

#include "host/data/labels.hpp"

/// Tells rows that are copies of one another, as oversampling makes them, from rows that are equal
/// by chance, as a table of a few categories has them.
namespace pmqs::host {

/// What rows are compared by. It has no padding, so that ranks can exchange it.
struct RowKey {
  std::array<std::uint64_t, 2>
      halves{};  ///< hashes of the first half of the features, and the rest
  std::uint32_t label = 0;
  std::uint32_t cluster = 0;  ///< from 1, or 0 for a row that is a cluster by itself
  std::array<std::uint8_t, 2> is_continuous{};  ///< whether that half has a number of many digits
  std::uint16_t has_weight = 1;
  std::uint32_t padding = 0;
};

/// Of this rank's rows. The features are the columns `named`, and the numbered ones that are not
/// at the ascending positions `dropped`.
std::vector<RowKey> row_keys(const Table& table, std::span<const std::size_t> named,
                             std::span<const std::size_t> dropped,
                             std::span<const std::uint32_t> labels);

/// In place of an original: a row that chance could well repeat, and so tells nothing. So is
/// every row of a table without equal ones.
inline constexpr std::int64_t common_row = -2;
/// In place of an original: a row that chance would hardly repeat, and that has no copy.
inline constexpr std::int64_t single_row = -1;

/// For each row with a copy outside its cluster, a number that it shares with its copies alone.
std::vector<std::int64_t> originals_of(std::span<const RowKey> rows);

}  // namespace pmqs::host

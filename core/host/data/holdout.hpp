#pragma once

#include <cstdint>
#include <memory>

#include "host/data/labels.hpp"

namespace pmqs::host {

/// The held-out rows as a caller in one process chose them, with what only it knows of the rows.
/// Each vector has an item for each row of the whole table.
struct GivenSplit {
  std::vector<bool> is_held_out;
  /// Shared by rows that may depend on one another, and below the number of rows. Or empty.
  std::vector<std::uint32_t> clusters;
  std::vector<std::int64_t> originals;  ///< as `originals_of` finds them
  std::string leak;  ///< why the features are known to have seen the held-out labels, or empty

  template <class Item>
  [[nodiscard]] std::vector<Item> part_of(const std::vector<Item>& items, bool held_out) const {
    std::vector<Item> part;
    for (std::size_t row = 0; row < items.size(); ++row) {
      if (is_held_out[row] == held_out) {
        part.push_back(items[row]);
      }
    }
    return part;
  }

  /// For each row of one part, whose `table` this is, the weight of its cluster. Or empty.
  [[nodiscard]] std::vector<double> cluster_weights(const Table& table, bool held_out) const;

  /// How many independent rows the held-out ones are worth: (Σ size)² / Σ size², over clusters.
  [[nodiscard]] std::size_t effective_rows() const;
};

/// The rows that training does not see: a random share, unless they are given.
struct Split {
  double share = 0;
  std::uint64_t seed = 0;
  std::shared_ptr<const GivenSplit> given = nullptr;
};

/// The positions of the rows that a split of so many holds out, ascending.
std::vector<std::uint64_t> held_out_positions(const Split& split, std::size_t rows);

/// For each row of the table's file, whether this rank is dealt it once the rows are split.
std::vector<bool> own_rows_after(const Split& split, const Table& table);

/// Moves round(share · rows) rows out of `rows`, and returns them. A random choice depends only on
/// the seed and the number of rows. Each part keeps its order, and only the levels that it has.
/// On several ranks, `rows` must be those of `own_rows_after`.
LabelledRows hold_out(LabelledRows& rows, const Split& split);

}  // namespace pmqs::host

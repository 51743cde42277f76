#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "host/ranks/ranks.hpp"

namespace pmqs::host {

/// A set of rows of the data. Every rank knows its members, but lists only its own.
class RowList {
 public:
  /// `own` ascends, and is numbered among all `row_count` rows.
  RowList(std::vector<std::uint64_t> own, std::size_t row_count, const Ranks& ranks);

  [[nodiscard]] std::span<const std::uint64_t> own() const { return own_; }
  [[nodiscard]] std::int64_t size() const { return size_; }
  /// 0 or 1, by row number.
  [[nodiscard]] const std::uint8_t* contains() const { return contains_.data(); }

  /// Replaces positions in the whole set by their rows, and drops those of other ranks. Only for
  /// several ranks.
  void keep_own(std::vector<std::uint64_t>& positions) const;

 private:
  /// Of 64 positions.
  struct Stretch {
    std::uint64_t own_bits = 0;
    std::uint64_t own_before = 0;
  };

  std::vector<std::uint64_t> own_;
  std::vector<std::uint8_t> contains_;
  std::int64_t size_;
  std::vector<Stretch> stretches_;
};

}  // namespace pmqs::host

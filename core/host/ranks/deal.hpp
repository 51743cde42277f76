#pragma once

#include <cstdint>
#include <vector>

#include "host/ranks/ranks.hpp"

namespace pmqs::host {

/// Which rows a rank holds. Rows are dealt in rounds, one to each rank, so sorted rows are spread
/// evenly. Each round begins at another rank, so rows in a repeating pattern are too.
class Deal {
 public:
  explicit Deal(const Ranks& ranks) : ranks_(ranks), size_(ranks.size()), rank_(ranks.rank()) {}

  /// The row that this rank gets in a round, which is its place among the rank's rows.
  [[nodiscard]] std::uint64_t row_at(std::uint64_t place) const {
    constexpr std::uint32_t golden = 0x9e3779b9;  // 2³²/φ
    const std::uint32_t turn = static_cast<std::uint32_t>(place) * golden;
    const std::uint64_t seat = rank_ + (std::uint64_t{turn} * size_ >> 32U);
    return place * size_ + (seat < size_ ? seat : seat - size_);
  }

  /// The narrow division is several times faster.
  [[nodiscard]] std::uint64_t place_of(std::uint64_t row) const {
    return row > UINT32_MAX ? row / size_ : static_cast<std::uint32_t>(row) / size_;
  }

  [[nodiscard]] bool is_own(std::uint64_t row) const {
    return size_ == 1 || row_at(place_of(row)) == row;
  }

  /// An item for each of `rows` rows, from the items that each rank has for its own.
  template <class Item>
  [[nodiscard]] std::vector<Item> collect(std::vector<Item> own, std::size_t rows) const {
    if (ranks_.is_alone()) {
      return own;
    }
    std::vector<Item> all(rows);
    for (std::size_t place = 0; place < own.size(); ++place) {
      all[row_at(place)] = own[place];
    }
    ranks_.merge(all);
    return all;
  }

 private:
  Ranks ranks_;
  std::uint32_t size_;
  std::uint32_t rank_;
};

}  // namespace pmqs::host

#include "host/data/row_list.hpp"

#include <bit>

namespace pmqs::host {

RowList::RowList(std::vector<std::uint64_t> own, std::size_t row_count, const Ranks& ranks)
    : own_(std::move(own)), contains_(row_count), size_(ranks.total(own_.size())) {
  for (const std::uint64_t row : own_) {
    contains_[row] = 1;
  }
  if (ranks.is_alone()) {
    return;
  }
  ranks.merge(contains_);
  stretches_.resize(size_ / 64 + 1);
  std::uint64_t position = 0;
  std::uint64_t row = 0;
  for (std::size_t k = 0; k < own_.size(); ++k) {
    for (; row < own_[k]; ++row) {
      position += contains_[row];
    }
    Stretch& stretch = stretches_[position / 64];
    stretch.own_before = stretch.own_bits == 0 ? k : stretch.own_before;
    stretch.own_bits |= std::uint64_t{1} << (position % 64);
  }
}

void RowList::keep_own(std::vector<std::uint64_t>& positions) const {
  std::size_t kept = 0;
  for (const std::uint64_t position : positions) {
    const auto [bits, before] = stretches_[position / 64];
    if (const std::uint64_t bit = std::uint64_t{1} << (position % 64); (bits & bit) != 0) {
      positions[kept++] = own_[before + std::popcount(bits & (bit - 1))];
    }
  }
  positions.resize(kept);
}

}  // namespace pmqs::host

#include "host/data/table/stored_matrix.hpp"

#include <array>
#include <utility>

namespace pmqs::host {
namespace {

struct WidthTraits {
  const char* name;
  double bytes;
  double break_even_density;  ///< The share of non-zeros at which both layouts take equal time.
};

const WidthTraits& traits(Width width) {
  static constexpr std::array<WidthTraits, 3> all{
      {{"bytes", 1, 0.1}, {"floats", 4, 0.15}, {"doubles", 8, 0.25}}};
  return all[static_cast<std::size_t>(width)];
}

/// The narrow counter lets the compiler use vectors.
template <class T>
std::uint32_t count_non_zeros(const T* values, std::uint32_t count) {
  std::uint32_t found = 0;
  for (const T value : std::span(values, count)) {
    found += value != 0 ? 1 : 0;
  }
  return found;
}

}  // namespace

StoredMatrix::StoredMatrix(std::size_t rows, std::size_t columns, NarrowValues values)
    : rows_(rows), columns_(columns), values_(std::move(values)) {}

StoredMatrix::StoredMatrix(std::size_t columns, NarrowValues values,
                           std::vector<std::uint32_t> indices, std::vector<std::uint64_t> starts)
    : rows_(starts.size() - 1),
      columns_(columns),
      values_(std::move(values)),
      indices_(std::move(indices)),
      starts_(std::move(starts)) {}

bool StoredMatrix::sparse_is_faster(std::size_t cells, std::size_t non_zeros, Width width) {
  return non_zeros < traits(width).break_even_density * cells;
}

StoredMatrix StoredMatrix::in_faster_layout() && {
  const auto suits_sparse = [&](std::size_t non_zeros) {
    return sparse_is_faster(rows_ * columns_, non_zeros, values_.width());
  };
  // Counting stops once the rest cannot change the answer.
  constexpr std::size_t chunk = 1 << 16;
  std::size_t non_zeros = 0;
  for (std::size_t left = values_.size();
       suits_sparse(non_zeros) != suits_sparse(non_zeros + left);) {
    const std::size_t count = std::min(chunk, left);
    left -= count;
    non_zeros += std::visit(
        [=](const auto* values) { return count_non_zeros(values + left, count); }, values_.data());
  }
  if (suits_sparse(non_zeros) == is_sparse()) {
    return std::move(*this);
  }
  return build(rows_, columns_, [&](std::size_t row, auto put) { for_each_entry(row, put); });
}

std::string StoredMatrix::layout_name() const {
  return std::string(is_sparse() ? "sparse " : "dense ") + traits(values_.width()).name;
}

std::size_t StoredMatrix::block_rows() const {
  constexpr double cache_bytes = 256 * 1024;
  const double entries_per_row = std::max(1.0, static_cast<double>(values_.size()) / rows_);
  const double entry_bytes =
      traits(values_.width()).bytes + (is_sparse() ? sizeof(std::uint32_t) : 0);
  // A block has this many entries for each column, at least. A sparse entry takes longer.
  const double entries_per_column = is_sparse() ? 4 : 16;
  // The caller keeps a few doubles for each row.
  constexpr double caller_bytes = 32;
  return std::ceil(std::max(cache_bytes / (entries_per_row * entry_bytes + caller_bytes),
                            entries_per_column * columns_ / entries_per_row));
}

NarrowValues StoredMatrix::column(std::size_t index) const {
  NarrowValues found;
  for (std::size_t row = 0; row < rows_; ++row) {
    if (is_sparse()) {
      const std::uint32_t* end = indices_.data() + starts_[row + 1];
      const std::uint32_t* entry = std::find(indices_.data() + starts_[row], end, index);
      found.push_back(entry == end ? 0 : values_[entry - indices_.data()]);
    } else {
      found.push_back(values_[row * columns_ + index]);
    }
  }
  return found;
}

}  // namespace pmqs::host

#include "host/data/table/stored_matrix.hpp"

#include <array>
#include <utility>

namespace pmqs::host {
namespace {

struct OwnedEntries {
  NarrowValues values;
  std::vector<std::uint32_t> indices;
  std::vector<std::uint64_t> starts;
  LargeArray<std::uint16_t> codes = {};
};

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
    : rows_(rows), columns_(columns) {
  const auto owned = std::make_shared<const NarrowValues>(std::move(values));
  values_ = owned->data();
  owner_ = owned;
}

StoredMatrix::StoredMatrix(std::size_t columns, NarrowValues values,
                           std::vector<std::uint32_t> indices, std::vector<std::uint64_t> starts)
    : rows_(starts.size() - 1), columns_(columns) {
  const auto owned = std::make_shared<const OwnedEntries>(
      OwnedEntries{std::move(values), std::move(indices), std::move(starts)});
  values_ = owned->values.data();
  indices_ = owned->indices.data();
  starts_ = owned->starts.data();
  owner_ = owned;
}

StoredMatrix::StoredMatrix(std::size_t rows, std::size_t columns, NarrowValues numbers,
                           std::vector<std::uint32_t> number_indices,
                           LargeArray<std::uint16_t> codes)
    : rows_(rows),
      columns_(columns),
      number_count_(number_indices.size()),
      code_count_(codes.size() / rows) {
  const auto owned = std::make_shared<const OwnedEntries>(
      OwnedEntries{std::move(numbers), std::move(number_indices), {}, std::move(codes)});
  values_ = owned->values.data();
  indices_ = owned->indices.data();
  codes_ = owned->codes.data();
  owner_ = owned;
}

StoredMatrix::StoredMatrix(std::size_t rows, kernels::DenseRows borrowed)
    : rows_(rows), columns_(borrowed.columns), values_(borrowed.values) {}

StoredMatrix::StoredMatrix(std::size_t rows, std::size_t columns, kernels::SparseRows borrowed,
                           std::shared_ptr<const void> owner)
    : rows_(rows),
      columns_(columns),
      values_(borrowed.values),
      indices_(borrowed.indices),
      starts_(borrowed.starts),
      owner_(std::move(owner)) {}

bool StoredMatrix::sparse_is_faster(std::size_t rows, std::size_t columns, std::size_t non_zeros,
                                    Width width) {
  constexpr std::size_t row_cost = 4;  // in entries: the processor cannot foresee where a row ends
  return non_zeros + row_cost * rows < traits(width).break_even_density * rows * columns;
}

StoredMatrix StoredMatrix::in_faster_layout() && {
  const auto suits_sparse = [&](std::size_t non_zeros) {
    return sparse_is_faster(rows_, columns_, non_zeros, width());
  };
  // Counting stops once the rest cannot change the answer.
  constexpr std::size_t chunk = 1 << 16;
  std::size_t non_zeros = 0;
  for (std::size_t left = entry_count();
       suits_sparse(non_zeros) != suits_sparse(non_zeros + left);) {
    const std::size_t count = std::min(chunk, left);
    left -= count;
    non_zeros += std::visit(
        [=](const auto* values) { return count_non_zeros(values + left, count); }, values_);
  }
  if (suits_sparse(non_zeros) != is_dense()) {
    return std::move(*this);
  }
  return build(rows_, columns_, [&](std::size_t row, auto put) { for_each_entry(row, put); });
}

std::string StoredMatrix::layout_name() const {
  return std::string(is_dense()        ? "dense "
                     : code_count_ > 0 ? "codes and "
                                       : "sparse ") +
         traits(width()).name;
}

std::size_t StoredMatrix::block_rows() const {
  constexpr double cache_bytes = 256 * 1024;
  const double entries = std::max(1.0, entries_per_row());
  const double entry_bytes =
      traits(width()).bytes + (starts_ != nullptr ? sizeof(std::uint32_t) : 0);
  // A block has this many entries for each column, at least. A sparse entry takes longer.
  const double entries_per_column = is_dense() ? 16 : 4;
  // The caller keeps a few doubles for each row.
  constexpr double caller_bytes = 32;
  return std::ceil(std::max(cache_bytes / (entries * entry_bytes + caller_bytes),
                            entries_per_column * columns_ / entries));
}

NarrowValues StoredMatrix::column(std::size_t index) const {
  const auto value_at = [&](std::size_t entry) {
    return std::visit([=](const auto* values) -> double { return values[entry]; }, values_);
  };
  NarrowValues found;
  for (std::size_t row = 0; row < rows_; ++row) {
    if (!is_dense()) {
      const std::uint32_t* end = indices_ + starts_[row + 1];
      const std::uint32_t* entry = std::find(indices_ + starts_[row], end, index);
      found.push_back(entry == end ? 0 : value_at(entry - indices_));
    } else {
      found.push_back(value_at(row * columns_ + index));
    }
  }
  return found;
}

}  // namespace pmqs::host

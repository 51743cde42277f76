#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "host/data/table/narrow_values.hpp"
#include "host/kernels/rows.hpp"

namespace pmqs::host {

/// Rows of numbers, dense, sparse or coded, exactly as they were given.
class StoredMatrix {
 public:
  /// Dense, row after row.
  StoredMatrix(std::size_t rows, std::size_t columns, NarrowValues values);
  /// Sparse, as in kernels::SparseRows. No index repeats within a row.
  StoredMatrix(std::size_t columns, NarrowValues values, std::vector<std::uint32_t> indices,
               std::vector<std::uint64_t> starts);
  /// Coded, as in kernels::CodedRows.
  StoredMatrix(std::size_t rows, std::size_t columns, NarrowValues numbers,
               std::vector<std::uint32_t> number_indices, LargeArray<std::uint16_t> codes);
  /// These two borrow the rows, which must outlive the matrix unless `owner` holds them.
  StoredMatrix(std::size_t rows, kernels::DenseRows borrowed);
  StoredMatrix(std::size_t rows, std::size_t columns, kernels::SparseRows borrowed,
               std::shared_ptr<const void> owner);

  /// The matrix, in its faster layout, whose entries `write_row(row, put)` gives by calling
  /// `put(column, value)`. Each row is asked for twice: to measure it, and to store it.
  template <class WriteRow>
  static StoredMatrix build(std::size_t rows, std::size_t columns, WriteRow write_row);

  /// The same matrix, dense or sparse, in the faster of these two layouts.
  [[nodiscard]] StoredMatrix in_faster_layout() &&;

  [[nodiscard]] std::size_t rows() const { return rows_; }
  [[nodiscard]] std::size_t columns() const { return columns_; }
  /// A dense matrix stores its zeros, and a coded one those among its numbers.
  [[nodiscard]] bool is_dense() const { return starts_ == nullptr && code_count_ == 0; }
  [[nodiscard]] std::size_t entry_count() const {
    return starts_ != nullptr ? starts_[rows_] : rows_ * (number_count_ + code_count_);
  }
  [[nodiscard]] double entries_per_row() const {
    return static_cast<double>(entry_count()) /
           static_cast<double>(std::max<std::size_t>(rows_, 1));
  }
  /// Such as "dense bytes".
  [[nodiscard]] std::string layout_name() const;
  /// See LentData::block_rows.
  [[nodiscard]] std::size_t block_rows() const;
  /// Not of a coded matrix.
  [[nodiscard]] NarrowValues column(std::size_t index) const;

  /// Calls `use(column, value)` for each stored entry of a row.
  template <class Use>
  void for_each_entry(std::size_t row, Use use) const {
    std::visit(
        [&](const auto* values) {
          if (starts_ != nullptr) {
            for (std::size_t entry = starts_[row]; entry < starts_[row + 1]; ++entry) {
              use(indices_[entry], values[entry]);
            }
            return;
          }
          for (std::size_t j = 0; j < number_count_; ++j) {
            use(code_count_ == 0 ? j : indices_[j], values[row * number_count_ + j]);
          }
          for (std::size_t j = 0; j < code_count_; ++j) {
            use(codes_[row * code_count_ + j], 1);
          }
        },
        values_);
  }

  /// Calls `use` with the kernels' view of the rows.
  template <class Use>
  void with_rows(Use use) const {
    if (starts_ != nullptr) {
      use(kernels::SparseRows{values_, indices_, starts_});
    } else if (code_count_ > 0) {
      use(kernels::CodedRows{{values_, number_count_}, indices_, codes_, code_count_});
    } else {
      use(kernels::DenseRows{values_, columns_});
    }
  }

  /// Dense rows are coded ones without codes, and with null indices. Empty for sparse rows.
  [[nodiscard]] std::optional<kernels::CodedRows> as_coded() const {
    if (starts_ != nullptr) {
      return std::nullopt;
    }
    return kernels::CodedRows{{values_, number_count_}, indices_, codes_, code_count_};
  }

 private:
  static bool sparse_is_faster(std::size_t rows, std::size_t columns, std::size_t non_zeros,
                               Width width);

  [[nodiscard]] Width width() const { return static_cast<Width>(values_.index()); }

  std::size_t rows_;
  std::size_t columns_;
  kernels::Values values_;
  const std::uint32_t* indices_ = nullptr;
  const std::uint64_t* starts_ = nullptr;
  const std::uint16_t* codes_ = nullptr;
  std::size_t number_count_ = columns_;  ///< In a row that is not sparse.
  std::size_t code_count_ = 0;
  std::shared_ptr<const void> owner_;  ///< Of those arrays, as far as they are not borrowed.
};

using SharedMatrix = std::shared_ptr<const StoredMatrix>;

template <class WriteRow>
StoredMatrix StoredMatrix::build(std::size_t rows, std::size_t columns, WriteRow write_row) {
  Width width = Width::bytes;
  std::vector<std::uint64_t> starts(rows + 1);
  std::size_t non_zeros = 0;
  for (std::size_t row = 0; row < rows; ++row) {
    write_row(row, [&](std::size_t, double value) {
      width = width == Width::doubles ? width : std::max(width, width_of(value));
      non_zeros += value != 0 ? 1 : 0;
    });
    starts[row + 1] = non_zeros;
  }

  if (!sparse_is_faster(rows, columns, non_zeros, width)) {
    NarrowValues values(width, rows * columns);
    values.edit([&](auto* entries) {
      for (std::size_t row = 0; row < rows; ++row, entries += columns) {
        write_row(row, [=](std::size_t index, double value) { entries[index] = value; });
      }
    });
    return {rows, columns, std::move(values)};
  }
  NarrowValues values(width, non_zeros);
  std::vector<std::uint32_t> indices;
  indices.reserve(non_zeros);
  values.edit([&](auto* entries) {
    for (std::size_t row = 0; row < rows; ++row) {
      write_row(row, [&](std::size_t index, double value) {
        if (value != 0) {
          entries[indices.size()] = value;
          indices.push_back(index);
        }
      });
    }
  });
  return {columns, std::move(values), std::move(indices), std::move(starts)};
}

}  // namespace pmqs::host

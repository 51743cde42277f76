#pragma once

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "host/data/table/narrow_values.hpp"

namespace pmqs::host {

/// A number for each row. A column that has been given `append_zeros` is sparse, and stores only
/// the numbers that are not 0.
class ColumnValues {
 public:
  ColumnValues() = default;
  explicit ColumnValues(NarrowValues all) : stored_(std::move(all)), size_(stored_.size()) {}

  [[nodiscard]] std::size_t size() const { return size_; }
  double operator[](std::size_t row) const { return is_sparse_ ? look_up(row) : stored_[row]; }

  [[nodiscard]] bool is_sparse() const { return is_sparse_; }
  [[nodiscard]] const NarrowValues& stored() const { return stored_; }

  /// Calls `use(row, value)` for the stored values, by rising row.
  template <class Use>
  void for_each_stored(Use use) const {
    const auto visit = [&](const auto* values) {
      for (std::size_t k = 0, count = stored_.size(); k < count; ++k) {
        use(is_sparse_ ? rows_[k] : k, static_cast<double>(values[k]));
      }
    };
    std::visit(visit, stored_.data());
  }

  /// Of these rows, which must rise.
  [[nodiscard]] ColumnValues part(std::span<const std::size_t> rows) const;

  void push_back(double value) {
    if (is_sparse_ && value != 0) {
      rows_.push_back(size_);
    }
    if (!is_sparse_ || value != 0) {
      stored_.push_back(value);
    }
    ++size_;
  }
  void append(std::span<const double> more);
  void append_zeros(std::size_t count);
  void reserve(std::size_t count) { stored_.reserve(count); }

 private:
  [[nodiscard]] double look_up(std::size_t row) const;

  NarrowValues stored_;
  std::vector<std::size_t> rows_;  ///< Of the stored values, in a sparse column.
  std::size_t size_ = 0;
  bool is_sparse_ = false;
};

}  // namespace pmqs::host

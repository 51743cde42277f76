#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <vector>

#include "host/data/table/column_values.hpp"

namespace pmqs::host {

/// Gives the rows of some columns, best in their order. It copies a block of rows at a time, since
/// a value from each of many long columns would miss the cache. Sparse columns are copied whole.
class RowReader {
 public:
  RowReader(std::span<const ColumnValues* const> columns, std::size_t rows) : rows_(rows) {
    std::vector<std::size_t> sparse;
    for (std::size_t k = 0; k < columns.size(); ++k) {
      if (columns[k]->is_sparse()) {
        sparse.push_back(k);
      } else {
        dense_.push_back({k, &columns[k]->stored()});
      }
    }
    if (!sparse.empty()) {
      sort_by_row(columns, sparse);
    }
  }

  /// Calls `use(column, value)` by rising column, but not for the zeros of sparse ones.
  template <class Use>
  void for_each_stored(std::size_t row, Use use) {
    const double* values = dense_row(row);
    std::size_t next = starts_.empty() ? 0 : starts_[row];
    const std::size_t end = starts_.empty() ? 0 : starts_[row + 1];
    for (const DenseColumn& dense : dense_) {
      for (; next < end && entries_[next].column < dense.column; ++next) {
        use(entries_[next].column, entries_[next].value);
      }
      use(dense.column, *values++);
    }
    for (; next < end; ++next) {
      use(entries_[next].column, entries_[next].value);
    }
  }

 private:
  struct DenseColumn {
    std::size_t column;
    const NarrowValues* values;
  };
  struct Entry {
    std::size_t column;
    double value;
  };

  void sort_by_row(std::span<const ColumnValues* const> columns,
                   std::span<const std::size_t> sparse) {
    starts_.resize(rows_ + 1);
    for (const std::size_t k : sparse) {
      columns[k]->for_each_stored([&](std::size_t row, double /*value*/) { ++starts_[row + 1]; });
    }
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    entries_.resize(starts_.back());
    std::vector<std::size_t> next = starts_;
    for (const std::size_t k : sparse) {
      columns[k]->for_each_stored(
          [&](std::size_t row, double value) { entries_[next[row]++] = {k, value}; });
    }
  }

  const double* dense_row(std::size_t number) {
    if (number < first_ || number >= end_) {
      first_ = number;
      end_ = number + block_rows;
      const std::size_t count = std::min(block_rows, rows_ - first_);
      block_.resize(count * dense_.size());
      for (std::size_t k = 0; k < dense_.size(); ++k) {
        const auto copy = [&](const auto* values) {
          for (std::size_t place = 0; place < count; ++place) {
            block_[place * dense_.size() + k] = values[first_ + place];
          }
        };
        std::visit(copy, dense_[k].values->data());
      }
    }
    return block_.data() + (number - first_) * dense_.size();
  }

  static constexpr std::size_t block_rows = 32;

  std::size_t rows_;
  std::vector<DenseColumn> dense_;
  std::vector<double> block_;
  std::size_t first_ = 0;
  std::size_t end_ = 0;
  std::vector<Entry> entries_;       ///< Of the sparse columns, row after row.
  std::vector<std::size_t> starts_;  ///< Of the rows in `entries_`; empty without such columns.
};

}  // namespace pmqs::host

#include "host/data/table/column_values.hpp"

#include <algorithm>

namespace pmqs::host {

double ColumnValues::look_up(std::size_t row) const {
  const auto found = std::ranges::lower_bound(rows_, row);
  return found != rows_.end() && *found == row ? stored_[found - rows_.begin()] : 0;
}

ColumnValues ColumnValues::part(std::span<const std::size_t> rows) const {
  ColumnValues chosen;
  if (!is_sparse_) {
    NarrowValues values(stored_.width(), rows.size());
    values.edit([&]<class T>(T* entries) {
      std::ranges::transform(
          rows, entries,
          [all = std::get<const T*>(stored_.data())](std::size_t row) { return all[row]; });
    });
    return ColumnValues(std::move(values));
  }
  for_each_stored([&](std::size_t row, double value) {
    if (const auto found = std::ranges::lower_bound(rows, row);
        found != rows.end() && *found == row) {
      chosen.append_zeros(found - rows.begin() - chosen.size());
      chosen.push_back(value);
    }
  });
  chosen.append_zeros(rows.size() - chosen.size());
  return chosen;
}

void ColumnValues::append(std::span<const double> more) {
  if (is_sparse_) {
    std::ranges::for_each(more, [this](double value) { push_back(value); });
  } else {
    stored_.append(more);
    size_ += more.size();
  }
}

void ColumnValues::append_zeros(std::size_t count) {
  if (!is_sparse_) {
    const ColumnValues dense = std::exchange(*this, {});
    is_sparse_ = true;
    dense.for_each_stored([this](std::size_t /*row*/, double value) { push_back(value); });
  }
  size_ += count;
}

}  // namespace pmqs::host

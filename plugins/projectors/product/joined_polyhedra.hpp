#pragma once

#include <vector>

#include "pmqs/export.hpp"

namespace pmqs {

/// The product of polyhedra, each on the variables after those of the last.
class JoinedPolyhedra {
 public:
  void append(const Polyhedron& next, Index size) {
    is_whole_ = is_whole_ && next.dimension > 0;
    const auto first = static_cast<std::int32_t>(lower_.size());
    for (Index j = 0; j < size; ++j) {
      lower_.push_back(j < next.dimension ? next.lower[j] : -infinity);
      upper_.push_back(j < next.dimension ? next.upper[j] : infinity);
    }
    for (Index row = 0; row < next.row_count; ++row) {
      row_lower_.push_back(next.row_lower[row]);
      row_upper_.push_back(next.row_upper[row]);
      for (auto k = next.starts[row]; k < next.starts[row + 1]; ++k) {
        columns_.push_back(first + next.columns[k]);
        values_.push_back(next.values[k]);
      }
      starts_.push_back(static_cast<std::int32_t>(values_.size()));
    }
  }

  /// Of no dimension if a part was none.
  [[nodiscard]] Polyhedron view() const {
    return is_whole_ ? Polyhedron{std::ssize(lower_),     lower_.data(),     upper_.data(),
                                  std::ssize(row_lower_), row_lower_.data(), row_upper_.data(),
                                  starts_.data(),         columns_.data(),   values_.data()}
                     : Polyhedron{};
  }

 private:
  bool is_whole_ = true;
  std::vector<double> lower_;
  std::vector<double> upper_;
  std::vector<double> row_lower_;
  std::vector<double> row_upper_;
  std::vector<std::int32_t> starts_{0};
  std::vector<std::int32_t> columns_;
  std::vector<double> values_;
};

}  // namespace pmqs

#pragma once

#include <cstdint>
#include <vector>

#include "pmqs/random.hpp"
#include "values.hpp"

namespace pmqs::python {

/// The SDK's generator, once for each key.
class Generators {
 public:
  using Rows = nb::ndarray<double, nb::ndim<2>, nb::c_contig, nb::device::cpu>;

  explicit Generators(const Flat<std::uint64_t>& keys)
      : each_(keys.data(), keys.data() + keys.size()) {}

  /// Each row from its own generator.
  void fill(const Rows& rows, bool is_normal) {
    for (std::size_t row = 0; row < rows.shape(0); ++row) {
      Random& random = each_.at(row);
      for (double& drawn : std::span(rows.data() + row * rows.shape(1), rows.shape(1))) {
        drawn = is_normal ? random.normal() : random.uniform();
      }
    }
  }

 private:
  std::vector<Random> each_;
};

}  // namespace pmqs::python

#pragma once

#include <span>

#include "pmqs/views.hpp"
#include "pmqs/wide_products.hpp"

namespace pmqs::dual {

using Columns = std::span<const double* const>;

/// Sets products(k, l) = left[k] · right[l], which must be symmetric. The rows and columns before
/// `known` are there already.
inline void form_inner_products(Columns left, Columns right, Index dimension, Index known,
                                Eigen::Ref<Matrix> products) {
  constexpr Index panel = 20;  // whole tiles
  for (Index row = known; row < std::ssize(left); row += panel) {
    const Index rows = std::min(panel, std::ssize(left) - row);
    detail::inner_products(left.subspan(row), rows, right, row + rows, dimension,
                           [&](Index k, Index l, double sum) {
                             if (l <= row + k) {
                               products(row + k, l) = products(l, row + k) = sum;
                             }
                           });
  }
}

}  // namespace pmqs::dual

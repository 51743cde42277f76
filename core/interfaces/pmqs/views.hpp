#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <span>

#include "pmqs/wide_loops.hpp"

namespace pmqs {

using Index = Eigen::Index;

// Owning types. They never leave the library that allocated them.
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;

// Parameters: contiguous, unaligned and borrowed for the length of the call.
using VectorIn = const Eigen::Ref<const Vector>&;
using VectorOut = Eigen::Ref<Vector>;

// Members of the structs that cross the boundary.
using VectorView = Eigen::Map<const Vector>;
using MatrixView = Eigen::Map<const Matrix>;

/// Row numbers, indices or stream keys, as the stratum declares.
using Samples = std::span<const std::uint64_t>;

inline double dot(VectorIn left, VectorIn right) { return wide_sum(left.cwiseProduct(right)); }

/// A product with zero is NaN exactly where a factor is not finite. Faster than allFinite().
inline bool all_finite(VectorIn vector) { return wide_sum(vector * 0.0) == 0; }

}  // namespace pmqs

#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "host/data/features/scaling.hpp"

namespace pmqs::host {

/// For each standardised column, the factor by which `standardize_common` shrinks it.
///
/// A rare feature that is standardised is so large in its few rows that no penalty holds it back.
/// One that m rows have gets the factor τ·√(m / 10⁴). Under a penalty of 10⁻⁴ on the mean loss,
/// what it adds to those rows then has a normal prior with the deviation τ. That is 1, or less
/// where many rare features say little about `labels`, which are 0 or 1, or empty.
std::vector<double> rare_feature_factors(const ScaledMatrix& matrix,
                                         std::span<const std::uint32_t> labels);

}  // namespace pmqs::host

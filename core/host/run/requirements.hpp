// What a problem's manifest may require of the data and of X0.
#pragma once

#include <string>

#include "pmqs/projector.hpp"

namespace pmqs::host {

class DataSet;

/// Throws an InputError that names the column or the key, unless each feature is a column of
/// numbers as it is in the file: not scaled, not made of text, and with no number filled in.
void require_plain_features(const DataSet& data, const std::string& problem);

/// Whether `outer` holds the points of `inner` that are nearest to the origin, and to far points
/// along the axes and in random directions. That is a test, not a proof.
bool seems_to_lie_within(Projector& inner, Projector& outer, Index dimension);

}  // namespace pmqs::host

#pragma once

#include "host/data/arrays/arrays.hpp"
#include "host/model/predictor.hpp"

/// Rows that a model was not trained on.
namespace pmqs::host::model {

/// Reads a file into the columns of training: under their names, as text where they were text, and
/// with their numbered features. Columns that are not features may be absent.
Table read_new_rows(const Preprocessing& preprocessing, Source source);

/// The same for arrays, whose matrix is borrowed.
Table take_new_rows(const Preprocessing& preprocessing, const Arrays& arrays);

}  // namespace pmqs::host::model

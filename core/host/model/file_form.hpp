#pragma once

#include <functional>

#include "host/model/predictor.hpp"

namespace pmqs::host::model {

using ReadInForm = std::function<Table(const Source&)>;

/// Reads a file in the form of the training file or, failing that, in the form that it shows.
/// Whatever `source` states holds in both. Only the reading that succeeds gives its warnings.
Table read_in_likely_form(const Preprocessing& trained, const Source& source,
                          const ReadInForm& read);

}  // namespace pmqs::host::model

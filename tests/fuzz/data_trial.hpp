#pragma once

#include "fuzz/target.hpp"
#include "host/data/options.hpp"

namespace pmqs::fuzz {

/// Takes five choices: the scaling, the intercept, the positive class, a dropped column and a
/// held-out share.
host::DataOptions data_options(Input& input);

/// Loads the data, and checks that its products are finite.
void load_and_multiply(const host::DataOptions& options);

}  // namespace pmqs::fuzz

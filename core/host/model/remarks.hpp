#pragma once

#include "host/model/trained.hpp"

/// What a model's user should know beside its rates.
namespace pmqs::host::model {

std::vector<std::string> warnings_of(const Trained& trained);

/// The model's columns that define a limit's groups, or that have one value in each group.
std::vector<std::string> seen_groups_of(const Predictor& predictor);

}  // namespace pmqs::host::model

#pragma once

#include <span>

#include "host/page/row_chart.hpp"

namespace pmqs::host::model {
struct Limit;
struct Trained;
struct Trial;
}  // namespace pmqs::host::model

namespace pmqs::host::report {

/// Each limited group's rate against what the limit allows, with the limits and without them.
/// `rows` names the trial's rows, such as "training".
std::vector<RowChart> limit_charts(std::span<const model::Limit> limits, const model::Trial& trial,
                                   const std::string& rows);

/// Empty unless the model has a weight for each feature and score. `names` are those of x.
std::vector<RowChart> coefficient_charts(const model::Trained& trained,
                                         std::span<const std::string> names);

}  // namespace pmqs::host::report

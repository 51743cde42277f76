#pragma once

#include "host/page/page.hpp"

namespace pmqs::host::model {
struct Trained;
}

namespace pmqs::host::report {

/// A model's part of report.html. `names` are those of x.
void add_model(Page& page, const model::Trained& trained, std::span<const std::string> names);

}  // namespace pmqs::host::report

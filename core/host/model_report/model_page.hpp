#pragma once

#include "host/page/page.hpp"

namespace pmqs::host::model {
struct Audit;
struct Trained;
}  // namespace pmqs::host::model

namespace pmqs::host::report {

/// With its title and its verdict.
Page page_of(const model::Trained& trained);

/// The whole report.
Page page_of(const model::Audit& audit);

/// A model's part of report.html. `names` are those of x.
void add_model(Page& page, const model::Trained& trained, std::span<const std::string> names);

}  // namespace pmqs::host::report

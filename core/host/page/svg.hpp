#pragma once

#include <string>

#include "host/page/plot.hpp"

namespace pmqs::host::report {

/// One element that serves both as a file and inside a page. Its size is bounded by the number of
/// series, however many points they have.
std::string svg_of(const Plot& plot);

}  // namespace pmqs::host::report

#pragma once

#include "host/run/assembly.hpp"

namespace pmqs::host {

/// Writes the phases, the plugins that worked and the counts of the solves into a result that has
/// its status. Warns of a plugin that the user chose and that did no work, and of a failing solver.
void report_work(Assembly& assembly, RunResult& result);

}  // namespace pmqs::host

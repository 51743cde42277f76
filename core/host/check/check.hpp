#pragma once

#include "host/check/findings.hpp"
#include "host/manifest/run_manifest.hpp"

namespace pmqs::host::check {

/// Tests the plugins of a run against their contracts. Throws an InputError if the run would be
/// refused. Whatever else a plugin throws is a finding.
Findings check_plugins(const RunManifest& manifest);

/// Tests the run's problem alone, at points of its X0.
Findings check_problem_of(const RunManifest& manifest);

}  // namespace pmqs::host::check

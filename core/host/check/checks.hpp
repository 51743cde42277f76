// The kinds of check, each in a file of its own. Those that return a flag tell whether later
// checks can rely on the plugin.
#pragma once

#include <span>

#include "host/check/subject.hpp"

namespace pmqs::host::check {

/// Relies on no other plugin.
bool check_nearest_points(Subject& subject, Findings& findings);
/// The diameter, the derivative and a declared separability.
bool check_projector_claims(Subject& subject, Findings& findings);

/// That the oracle is pure, additive and concurrent.
bool check_calls(Subject& subject, std::span<const Probe> probes, Findings& findings);
bool check_derivatives(Subject& subject, std::span<const Probe> probes, Findings& findings);
/// These two rely on the gradients.
bool check_remainders(Subject& subject, std::span<const Probe> probes, Findings& findings);
bool check_weighted(Subject& subject, std::span<const Probe> probes, Findings& findings);
/// The declared moduli and bounds.
void check_constants(Subject& subject, Findings& findings);

bool check_curvature(Subject& subject, Findings& findings);
bool check_hessian(Subject& subject, Findings& findings);
bool check_solver(Subject& subject, Findings& findings);
bool check_cut_solver(Subject& subject, Findings& findings);

/// The algorithm, and the metrics along its first steps.
void check_steps(Subject& subject, Findings& findings);

/// Returns whether the run goes on.
bool take_step(Algorithm& algorithm);

/// Builds the run twice more from its manifest.
void check_resuming(const Subject& subject, const RunManifest& manifest, Findings& findings);

void note_assumptions(Subject& subject, Findings& findings);

}  // namespace pmqs::host::check

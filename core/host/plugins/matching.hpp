#pragma once

#include <map>
#include <string>

#include "host/plugins/registry.hpp"

namespace pmqs::host {

/// One plugin for each role but the metrics. Null leaves a role open.
using Lineup = std::map<std::string, const PluginInfo*>;

/// A solver takes the subproblem of smooth models, unless it declares the second of these.
inline constexpr std::string_view cuts_capability = "solver.cuts";
inline constexpr std::string_view only_cuts_capability = "solver.cuts_only";

bool provides(const Lineup& lineup, std::string_view capability);

/// Throws an InputError that says why, unless all rules of `plugin` hold in this lineup.
void require_fit(const PluginInfo& plugin, const Lineup& lineup);

/// Whether the solver's rules would hold beside a curvature that has only this capability.
bool solver_admits(Lineup lineup, const std::string& capability);

/// The solver for cuts of highest priority whose rules hold, or null. It may be one that is hidden
/// by a plugin of its name that takes no cuts.
const PluginInfo* default_cut_solver(const Lineup& lineup, const Registry& registry);

/// Fills the open roles with the plugins of highest priority under which every rule holds. If there
/// are none, throws an InputError with the broken rule and the replacements that would work.
Lineup complete_lineup(const Lineup& named, const Registry& registry);

}  // namespace pmqs::host

#include "host/plugins/matching.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <optional>

#include "host/text/suggestion.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

const PluginInfo* provider(const Lineup& lineup, std::string_view capability) {
  for (const auto& [role, plugin] : lineup) {
    if (plugin != nullptr && plugin->declares(capability)) {
      return plugin;
    }
  }
  return nullptr;
}

std::optional<std::string> broken_rule(const PluginInfo& plugin, const Lineup& lineup) {
  const auto provided = [&](const std::string& capability) { return provides(lineup, capability); };
  for (const Rule& rule : plugin.rules) {
    if (std::ranges::all_of(rule.when, provided) && std::ranges::none_of(rule.needs, provided)) {
      std::string partner = "here";
      if (!rule.when.empty()) {
        const PluginInfo* other = provider(lineup, rule.when.front());
        partner = fmt::format(R"(with the {} "{}")", other->role, other->name);
      }
      return fmt::format(R"(the {} "{}" cannot work {}: {})", plugin.role, plugin.name, partner,
                         rule.because);
    }
  }
  return std::nullopt;
}

/// Tries the open roles' plugins in order of priority. `fault` keeps the first obstacle.
std::optional<Lineup> search(Lineup lineup, const Registry& registry, std::string& fault) {
  const auto note = [&](const std::string& obstacle) { fault = fault.empty() ? obstacle : fault; };
  for (auto& [role, chosen] : lineup) {
    if (chosen != nullptr) {
      continue;
    }
    for (const PluginInfo* candidate : registry.list(role)) {
      chosen = candidate;
      const bool offers_itself = candidate->priority && !candidate->declares(only_cuts_capability);
      std::string ignored;  // an offer on conditions is no obstacle
      auto found = offers_itself ? search(lineup, registry,
                                          candidate->priority_when.empty() ? fault : ignored)
                                 : std::nullopt;
      const auto provided = [&](const std::string& each) { return provides(*found, each); };
      if (found && std::ranges::all_of(candidate->priority_when, provided)) {
        return found;
      }
    }
    note(fmt::format(R"(no plugin offers itself as the "{}"; name one, or check the installation)",
                     role));
    return std::nullopt;
  }
  for (const auto& [role, chosen] : lineup) {
    if (const auto broken = broken_rule(*chosen, lineup)) {
      note(*broken);
      return std::nullopt;
    }
  }
  return lineup;
}

std::string replacements(const Lineup& named, const Registry& registry) {
  std::string advice;
  for (const auto& [role, chosen] : named) {
    if (chosen == nullptr || role == "problem") {
      continue;
    }
    std::vector<std::string> working;
    for (const PluginInfo* candidate : registry.list(role)) {
      Lineup changed = named;
      changed[role] = candidate;
      if (std::string ignored;
          !candidate->declares(only_cuts_capability) && search(changed, registry, ignored)) {
        working.push_back(candidate->name);
      }
    }
    if (!working.empty()) {
      advice += fmt::format(R"({} "{}" to {})", advice.empty() ? ". Set" : "; or set", role,
                            quoted_list(working, "or"));
    }
  }
  return advice;
}

}  // namespace

bool provides(const Lineup& lineup, std::string_view capability) {
  return provider(lineup, capability) != nullptr;
}

void require_fit(const PluginInfo& plugin, const Lineup& lineup) {
  if (const auto broken = broken_rule(plugin, lineup)) {
    throw InputError(*broken);
  }
}

bool solver_admits(Lineup lineup, const std::string& capability) {
  PluginInfo curvature;
  curvature.provides = {capability};
  lineup["curvature"] = &curvature;
  return !broken_rule(*lineup.at("solver"), lineup);
}

const PluginInfo* default_cut_solver(const Lineup& lineup, const Registry& registry) {
  std::vector<const PluginInfo*> candidates = registry.list("solver");
  for (const PluginInfo& hidden : registry.hidden()) {
    candidates.push_back(&hidden);
  }
  const auto found = std::ranges::find_if(candidates, [&](const PluginInfo* each) {
    return each->priority && each->declares(cuts_capability) && !broken_rule(*each, lineup);
  });
  return found == candidates.end() ? nullptr : *found;
}

Lineup complete_lineup(const Lineup& named, const Registry& registry) {
  std::string fault;
  if (auto found = search(named, registry, fault)) {
    return *found;
  }
  throw InputError(fault + replacements(named, registry));
}

}  // namespace pmqs::host

#include "host/run/work_report.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/text/log.hpp"
#include "host/text/suggestion.hpp"

namespace pmqs::host {
namespace {

const PluginInfo& plugin_for(Ingredient part, const Configuration& configuration) {
  const std::optional<Choice>& cut_solver = configuration.cut_solver();
  if (part == Ingredient::cut_solver && cut_solver) {
    return *cut_solver->plugin;
  }
  return *configuration.lineup().at(part == Ingredient::curvature ? "curvature"
                                    : part == Ingredient::hessian ? "hessian"
                                                                  : "solver");
}

template <class Item>
void add_once(std::vector<Item>& items, Item item) {
  if (std::ranges::count(items, item) == 0) {
    items.push_back(std::move(item));
  }
}

void warn_of_idle_plugins(const Configuration& configuration, const RunResult& result) {
  std::vector<std::string> kinds;
  for (const PhaseResult& phase : result.phases) {
    add_once(kinds, phase.kind);
  }
  for (const Choice& choice : configuration.chosen_by_user()) {
    const PluginInfo& plugin = *choice.plugin;
    // A curvature that is always zero need not be asked.
    if (std::ranges::count(result.plugins, std::pair(plugin.role, plugin.name)) > 0 ||
        plugin.declares("curvature.zero")) {
      continue;
    }
    std::string why = fmt::format("which use no {}", plugin.role);
    for (const auto& [role, name] : result.plugins) {
      if (role == plugin.role) {
        why = fmt::format(R"(whose subproblems went to "{}", since this one takes {} cuts)", name,
                          plugin.declares(cuts_capability) ? "only" : "no");
      }
    }
    log::warning(fmt::format(R"(the {} "{}" did no work: the steps were of the kind {}, {})",
                             plugin.role, plugin.name, quoted_list(kinds), why));
  }
}

}  // namespace

void report_work(Assembly& assembly, RunResult& result) {
  const Configuration& configuration = assembly.configuration();
  const WorkLog& work = assembly.work_log();
  for (const char* role : {"problem", "algorithm", "projector"}) {
    result.plugins.emplace_back(role, configuration.lineup().at(role)->name);
  }
  const std::string algorithm = result.plugins[1].second;
  for (const WorkLog::Entry& entry : work.phases()) {
    const bool is_named = !entry.kind.empty();
    PhaseResult phase{is_named ? entry.kind : algorithm,
                      entry.steps,
                      is_named ? entry.reason : "The algorithm has one kind of step.",
                      {algorithm, result.plugins[2].second}};
    for (const Ingredient part : all_ingredients) {
      if (entry.has_called(part)) {
        const PluginInfo& plugin = plugin_for(part, configuration);
        add_once(phase.plugins, plugin.name);
        add_once(result.plugins, {plugin.role, plugin.name});
      }
    }
    result.phases.push_back(std::move(phase));
  }
  for (const auto& [name, count] : {std::pair("inexact_subproblems", work.inexact_solves),
                                    std::pair("solver_iterations", work.solver_iterations)}) {
    const auto is_taken = [own = name](const auto& counter) { return counter.first == own; };
    if (std::ranges::none_of(result.counters, is_taken)) {
      result.counters.emplace_back(name, count);
    }
  }
  if (result.iterations > 0 && work.is_complete()) {
    warn_of_idle_plugins(configuration, result);
  }
  if (result.status == Status::budget && 2 * work.inexact_solves > work.solves) {
    result.message +=
        fmt::format(" The solver fell short of its tolerance on {} of {} subproblems.",
                    work.inexact_solves, work.solves);
  }
}

}  // namespace pmqs::host

#include "host/check/check.hpp"

#include <fmt/format.h>

#include <optional>

#include "host/check/checks.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host::check {
namespace {

bool check_problem(Subject& subject, Findings& findings) {
  std::vector<Probe> probes;
  const bool finite = findings.attempt("finite values", [&] {
    for (const Term& term : subject.draw_terms(16)) {
      subject.require_finite(term, subject.evaluate(term, subject.start), "at the start");
    }
    EvaluationBuffer whole(subject.shape);
    subject.assembly.watcher().estimate(subject.start, {0, fullest_sizes(subject.shape, 256)},
                                        whole.view());
    const auto entries = static_cast<double>(whole.gradients.size());
    for (int round = Subject::repeats(1e4 * entries, 1, 8); round > 0; --round) {
      probes = subject.draw_probes();
      for (const Probe& probe : probes) {
        subject.require_finite(probe.term, subject.evaluate(probe.term, probe.x),
                               fmt::format("at a point of X0 that is {:.3g} from the start",
                                           (probe.x - subject.start).norm()));
      }
    }
  });
  if (!finite || !check_calls(subject, probes, findings) ||
      !check_derivatives(subject, probes, findings) ||
      !check_remainders(subject, probes, findings) || !check_weighted(subject, probes, findings)) {
    return false;
  }
  check_constants(subject, findings);
  return true;
}

/// A plugin is not tested on top of one that is wrong, so that the blame falls on one of them.
void check_roles(Subject& subject, const RunManifest& manifest, Findings& findings) {
  const Configuration& configuration = subject.assembly.configuration();
  const auto begin = [&](const char* role, bool foundation_holds,
                         const PluginInfo* plugin = nullptr) {
    findings.heading(fmt::format(
        R"({} "{}")", role, (plugin != nullptr ? plugin : configuration.lineup().at(role))->name));
    if (!foundation_holds) {
      findings.note("not checked, since it relies on a plugin that failed");
    }
    return foundation_holds;
  };
  const bool domain = begin("projector", true) && check_nearest_points(subject, findings);
  const bool projector = domain && check_projector_claims(subject, findings);
  const bool problem = begin("problem", domain) && check_problem(subject, findings);
  const bool curvature = begin("curvature", problem) && check_curvature(subject, findings);
  const bool hessian = begin("hessian", problem) && check_hessian(subject, findings);
  bool solver = begin("solver", projector) && check_solver(subject, findings);
  if (const std::optional<Choice>& cuts = configuration.cut_solver()) {
    const bool is_same = cuts->plugin == configuration.lineup().at("solver");
    solver = (is_same ? projector : begin("solver", projector, cuts->plugin)) &&
             check_cut_solver(subject, findings) && solver;
  }
  if (begin("algorithm", curvature && hessian && solver)) {
    check_steps(subject, findings);
  }
  if (findings.all_hold()) {
    check_resuming(subject, manifest, findings);
  }
  if (problem && projector) {
    findings.heading("assumptions of the convergence theorems");
    note_assumptions(subject, findings);
  }
}

}  // namespace

Findings check_plugins(const RunManifest& manifest) {
  Findings findings;
  std::optional<Assembly> assembly;
  try {
    assembly.emplace(manifest);
  } catch (const InputError&) {
    throw;
  } catch (const Error& fault) {
    findings.heading("plugins");
    findings.fail("creation", fault.what());
    return findings;
  }
  Subject subject(*assembly);
  check_roles(subject, manifest, findings);
  return findings;
}

Findings check_problem_of(const RunManifest& manifest) {
  Assembly assembly(manifest);
  Subject subject(assembly);
  Findings findings;
  findings.heading("problem");
  check_problem(subject, findings);
  return findings;
}

}  // namespace pmqs::host::check

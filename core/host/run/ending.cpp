#include "host/run/ending.hpp"

#include <fmt/format.h>

#include "host/run/assembly.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {

Ending ending_of(Verdict verdict) {
  switch (verdict) {
    case Verdict::converged:
      return {Status::converged, ""};
    case Verdict::finished:
      return {Status::budget, "The algorithm stopped without converging."};
    case Verdict::infeasible:
      return {Status::infeasible, "No feasible point was found."};
    case Verdict::diverged:
      return {Status::diverged, "The iterates do not settle."};
    default:
      return {Status::failed, "The algorithm gave a verdict that the host does not know."};
  }
}

Ending ending_of_fault(Assembly& assembly, const std::string& when) {
  try {
    std::rethrow_exception(assembly.ranks().regroup(std::current_exception()));
  } catch (const Error& fault) {
    if (fault.status() == PMQS_OUT_OF_BUDGET) {
      const Limits limits = assembly.configuration().limits();
      const bool is_of_samples =
          assembly.settings().max_evaluations == assembly.sample_budget().algorithm;
      return {Status::budget, is_of_samples
                                  ? fmt::format("Reached the limit of {} samples.", limits.samples)
                                  : fmt::format("Reached the limit of {} passes.", limits.passes)};
    }
    return {fault.status() == PMQS_NOT_FINITE ? Status::diverged : Status::failed,
            fmt::format("{}, {}. The last finite point is returned.", when, fault.what())};
  }
}

}  // namespace pmqs::host

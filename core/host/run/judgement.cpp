#include "host/run/judgement.hpp"

#include <fmt/format.h>

namespace pmqs::host {
namespace {

Ending judge_residuals(Ending ending, const RunResult& assessed, const Standard& standard) {
  const double tolerance = standard.tolerance;
  const bool within_tolerance = assessed.stationarity <= tolerance &&
                                assessed.violation <= tolerance &&
                                assessed.complementarity <= tolerance;
  const bool claimed = ending.status == Status::converged;
  if (within_tolerance && (claimed || (standard.host_tests && ending.status == Status::budget))) {
    return {Status::converged,
            fmt::format("The KKT residuals are within the tolerance {}.", tolerance)};
  }
  if (claimed) {
    return {
        Status::budget,
        fmt::format("The algorithm stopped, but the KKT residuals are not within the tolerance {}.",
                    tolerance)};
  }
  return ending;
}

Ending judge_requirements(const Ending& ending, const std::string& unmet) {
  if (unmet.empty()) {
    return ending.status == Status::infeasible
               ? Ending{Status::budget,
                        "The requirements are met, but the point is not a solution: their smooth "
                        "stand-ins are in conflict."}
               : ending;
  }
  const bool solved = ending.status == Status::converged || ending.status == Status::infeasible;
  return {ending.status == Status::interrupted ? Status::interrupted : Status::infeasible,
          solved ? unmet : unmet + " " + ending.message};
}

}  // namespace

Ending judge(Ending ending, const RunResult& assessed, const Standard& standard) {
  ending = judge_residuals(std::move(ending), assessed, standard);
  if (standard.unmet && ending.is_sound()) {
    return judge_requirements(ending, *standard.unmet);
  }
  if (ending.status != Status::infeasible && assessed.violation > standard.tolerance) {
    ending.message += fmt::format(" The point is not feasible: a constraint is violated by {:.3g}.",
                                  assessed.violation);
  }
  return ending;
}

}  // namespace pmqs::host

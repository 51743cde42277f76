#include "host/run/judgement.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace pmqs::host {
namespace {

bool is_infeasible(const RunResult& assessed) {
  if (assessed.exact || assessed.tolerance > 0) {
    return assessed.violation > assessed.tolerance;
  }
  constexpr double standard_errors = 4.5;  // chance does this to one constraint in 30,000
  return std::ranges::any_of(assessed.constraints, [](const ConstraintResult& each) {
    return (each.equality ? std::abs(each.value) : each.value) >
           standard_errors * std::max(each.standard_error, each.resolution);
  });
}

Ending judge_gap(Ending ending, const GapTest& test, const RunResult& assessed) {
  if (ending.status != Status::converged) {
    if (ending.status == Status::budget && std::isfinite(test.estimate)) {
      ending.add(
          fmt::format("The last stage put the gap in the objective at about {:.2g}, where "
                      "the tolerance is {:.2g}.",
                      test.estimate, test.tolerance));
    }
    return ending;
  }
  if (!(test.estimate <= test.tolerance) || is_infeasible(assessed)) {
    return {Status::budget, "The algorithm stopped, but fresh samples do not bear it out."};
  }
  Ending upheld{Status::converged,
                fmt::format("With {:.0f}% confidence the objective is within {:.2g} of a local "
                            "minimum{}.",
                            100 * stream_confidence, test.tolerance,
                            assessed.constraints.empty()
                                ? ""
                                : ", and each constraint is met to within its standard error")};
  upheld.add(ending.message);
  return upheld;
}

std::string sentence_of(const ConvexBound& bound) {
  return fmt::format(
      "If the functions are convex, no feasible point{} is better by more than {:.2g}.",
      std::isfinite(bound.radius) ? fmt::format(" within a distance of {:.3g}", bound.radius) : "",
      bound.gap);
}

Ending judge_residuals(Ending ending, const RunResult& assessed, const Standard& standard) {
  const double tolerance = assessed.tolerance;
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
  ending = assessed.gap_test ? judge_gap(std::move(ending), *assessed.gap_test, assessed)
                             : judge_residuals(std::move(ending), assessed, standard);
  if (standard.unmet && ending.is_sound()) {
    return judge_requirements(ending, *standard.unmet);
  }
  if (ending.status == Status::budget && assessed.convex_bound) {
    ending.add(sentence_of(*assessed.convex_bound));
  }
  if (ending.status != Status::infeasible && is_infeasible(assessed)) {
    ending.message += fmt::format(" The point is not feasible: a constraint is violated by {:.3g}.",
                                  assessed.violation);
  }
  return ending;
}

}  // namespace pmqs::host

#include "host/run/judgement.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace pmqs::host {
namespace {

double violation_of(const ConstraintResult& each) {
  return each.equality ? std::abs(each.value) : each.value;
}

/// The largest violation that is accepted. On a stream it may be so many standard errors.
double allowance_of(const ConstraintResult& each, const RunResult& assessed, double errors) {
  return assessed.exact || assessed.tolerance > 0
             ? each.tolerance
             : errors * std::max(each.standard_error, each.resolution);
}

constexpr double beyond_chance = 4.5;  ///< standard errors: one constraint in 30,000 gets there

bool is_infeasible(const RunResult& assessed) {
  return std::ranges::any_of(assessed.constraints, [&](const ConstraintResult& each) {
    return violation_of(each) > allowance_of(each, assessed, beyond_chance);
  });
}

/// Empty if the point meets the constraints. On a stream, an estimate that is outside by so many
/// `errors` is told too, though chance might explain it.
std::string violation_sentence(const RunResult& assessed, double errors) {
  const ConstraintResult* worst = nullptr;
  int count = 0;
  for (const ConstraintResult& each : assessed.constraints) {
    if (violation_of(each) > allowance_of(each, assessed, errors)) {
      worst = ++count == 1 || violation_of(each) > violation_of(*worst) ? &each : worst;
    }
  }
  if (worst == nullptr) {
    return "";
  }
  const bool is_sure = assessed.exact || violation_of(*worst) > 2 * worst->standard_error;
  return fmt::format(
      R"(The point is {}not feasible: the constraint "{}" is violated by {:.3g}{}{}.)",
      is_sure ? "" : "probably ", worst->name, violation_of(*worst),
      assessed.exact ? "" : fmt::format(" ± {:.2g}", worst->standard_error),
      count > 1 ? fmt::format(", and {} more by less", count - 1) : "");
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
                            assessed.constraints.empty() || !violation_sentence(assessed, 1).empty()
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
  const std::string tolerance = fmt::format("the tolerance {}{}", assessed.tolerance,
                                            assessed.widest_tolerance() > assessed.tolerance
                                                ? ", relative to the sizes of the functions"
                                                : "");
  const bool within_tolerance = assessed.stationarity <= assessed.stationarity_tolerance &&
                                assessed.complementarity <= assessed.complementarity_tolerance &&
                                !is_infeasible(assessed);
  const bool claimed = ending.status == Status::converged;
  if (within_tolerance && (claimed || (standard.host_tests && ending.status == Status::budget))) {
    return {Status::converged, fmt::format("The KKT residuals are within {}.", tolerance)};
  }
  if (claimed) {
    return {
        Status::budget,
        fmt::format("The algorithm stopped, but the KKT residuals are not within {}.", tolerance)};
  }
  return ending;
}

Ending judge_requirements(const Ending& ending, const std::string& unmet) {
  if (unmet.empty()) {
    return ending.status == Status::infeasible
               ? Ending{Status::budget,
                        "The requirements are met, but the point is not a solution: their smooth "
                        "surrogates are in conflict."}
               : ending;
  }
  const bool solved = ending.status == Status::converged || ending.status == Status::infeasible;
  return {ending.status == Status::interrupted ? Status::interrupted : Status::infeasible,
          solved ? unmet : unmet + " " + ending.message};
}

}  // namespace

Claim take_claim(const Algorithm& algorithm, Remarks& remarks) {
  Claim claim = algorithm.claim();
  std::erase_if(remarks.counters, [&](const auto& counter) {
    const auto& [name, value] = counter;
    claim.has_converged_answer = claim.has_converged_answer || name == "answer_converged";
    claim.gap_estimate = name == "gap_estimate" ? value : claim.gap_estimate;
    claim.gap_tolerance = name == "gap_tolerance" ? value : claim.gap_tolerance;
    return name == "answer_converged" || name == "gap_estimate" || name == "gap_tolerance";
  });
  return claim;
}

void set_tolerances(double common, const Tolerances& own, RunResult& result) {
  const auto or_common = [&](double each) { return common > 0 && each >= 0 ? each : common; };
  result.tolerance = common;
  result.stationarity_tolerance = or_common(own.stationarity);
  result.complementarity_tolerance = or_common(own.complementarity);
  for (Index i = 0; i < std::ssize(result.constraints); ++i) {
    result.constraints[i].tolerance =
        or_common(i < own.constraints.size() ? own.constraints[i] : unknown);
  }
}

Ending judge(Ending ending, const RunResult& assessed, const Standard& standard) {
  ending = assessed.gap_test ? judge_gap(std::move(ending), *assessed.gap_test, assessed)
                             : judge_residuals(std::move(ending), assessed, standard);
  if (standard.unmet && ending.is_sound()) {
    return judge_requirements(ending, *standard.unmet);
  }
  if (ending.status == Status::infeasible && assessed.exact && assessed.violation >= 0 &&
      !is_infeasible(assessed)) {
    return {Status::budget, "The algorithm found no way on, but the point meets the constraints."};
  }
  if (ending.status == Status::budget && assessed.convex_bound) {
    ending.add(sentence_of(*assessed.convex_bound));
  }
  if (ending.status == Status::infeasible) {
    return ending;
  }
  // A converged stream aims at its constraints, so half of its estimates may lie just outside.
  const std::string outside =
      violation_sentence(assessed, ending.status == Status::converged ? 1 : 0);
  Ending told{ending.status, ending.is_sound() ? outside : ending.message};
  told.add(ending.is_sound() ? ending.message : outside);
  return told;
}

}  // namespace pmqs::host

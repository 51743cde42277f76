#include "host/run/closing.hpp"

#include <fmt/format.h>

#include "host/run/assessment.hpp"
#include "host/run/judgement.hpp"
#include "host/run/stopwatch.hpp"
#include "host/run/work_report.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

/// Takes the algorithm's remarks and its claim, which may mend the ending.
Claim hear_algorithm(Assembly& assembly, double tolerance, Ending& ending, RunResult& result) {
  Remarks remarks = assembly.algorithm().remarks();
  const Claim claim = take_claim(assembly.algorithm(), remarks);
  // With Steering, more rounds might have followed.
  if (claim.has_converged_answer && ending.status == Status::budget &&
      assembly.steering() == nullptr) {
    ending = ending_of(Verdict::converged);
  }
  if (tolerance == 0 && assembly.problem().shape.has_stream() && !std::isnan(claim.gap_estimate)) {
    result.gap_test = {claim.gap_estimate, claim.gap_tolerance};
  }
  result.counters = std::move(remarks.counters);
  ending.add(remarks.reason);
  return claim;
}

void count_traffic(const Ranks& ranks, const Traffic& traffic, RunResult& result) {
  if (!ranks.is_alone()) {
    result.counters.emplace_back("ranks", ranks.size());
    result.counters.emplace_back("collectives", traffic.collectives);
    result.counters.emplace_back("collective_bytes", traffic.bytes);
  }
}

}  // namespace

void close_run(Assembly& assembly, Monitor& monitor, Rounds& rounds, const LoopEnd& end,
               const ClosingPlan& plan, RunResult& result) {
  Ending ending = end.ending;
  const bool sound = ending.is_sound();
  const auto attempt = [&](const auto& part) {
    try {
      part();
    } catch (const Error&) {
      const Ending failure =
          ending_of_fault(assembly, fmt::format("After step {}", end.iterations));
      ending = sound ? failure : ending;
    }
  };
  attempt([&] { monitor.observe(end.iterations, result.solve_seconds, true); });
  plan.show_last_row();
  Claim claim;
  attempt([&] { claim = hear_algorithm(assembly, plan.tolerance, ending, result); });
  Conclusion conclusion;
  if (sound) {
    const Stopwatch searching;
    attempt([&] { conclusion = rounds.conclude(ending.status == Status::converged); });
    result.solve_seconds += searching.seconds();
  }
  if (conclusion.x && end.had_verdict) {
    ending = {Status::budget, ""};  // the verdict was of another point
  }
  result.finished_by_search =
      assembly.incumbent() != nullptr && end.had_verdict &&
      (ending.status == Status::infeasible ||
       (ending.status == Status::budget && (conclusion.x || rounds.changes() > 0)));
  attempt([&] {
    const bool converged = ending.status == Status::converged;
    const bool thorough = !result.gap_test && (converged || !end.is_hurried);
    assess_answer(assembly, monitor, {plan.threads, converged, thorough}, conclusion.x, result);
  });
  const bool is_users = assembly.configuration().limits().tolerance > 0;
  set_tolerances(plan.tolerance, is_users ? Tolerances{} : claim.tolerances, result);
  Standard standard{plan.host_tests, std::nullopt};
  if (const Steering* steering = assembly.steering(); steering != nullptr && sound) {
    attempt([&] {
      standard.unmet = steering->unmet(VectorView(result.x.data(), std::ssize(result.x)));
    });
    result.counters.emplace_back("rounds", rounds.changes() + 1);
  }
  count_traffic(assembly.ranks(), plan.traffic, result);
  ending = judge(ending, result, standard);
  ending.add(conclusion.sentences);
  result.status = ending.status;
  result.message = ending.message;

  result.iterations = end.iterations;
  report_work(assembly, result);
  result.gradient_evaluations = assembly.estimator().evaluations();
  result.trace = monitor.trace();
}

}  // namespace pmqs::host

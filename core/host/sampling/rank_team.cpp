#include "host/sampling/rank_team.hpp"

#include "host/data/lent_data.hpp"
#include "host/text/log.hpp"

namespace pmqs::host {
namespace {

bool needs_rows_of_other_ranks(const SampledProblem& problem, VectorIn x) {
  const auto may_read_any = [&](const Stratum& each) { return problem.may_read_any_row(each); };
  if (std::ranges::any_of(problem.shape.strata, may_read_any)) {
    return true;
  }
  const std::int64_t before = problem.ranks.traffic().collectives;
  EvaluationBuffer unused(problem.shape);
  problem.oracle->add_deterministic(x, unused.view());
  return problem.ranks.traffic().collectives != before;
}

}  // namespace

RankTeam::RankTeam(const SampledProblem& problem, SampledEstimator& estimator, VectorIn start,
                   bool steps_keep_state)
    : problem_(problem), estimator_(estimator) {
  if (problem.ranks.is_alone()) {
    return;
  }
  if (steps_keep_state) {
    log::info(
        R"(the ranks communicate at every step, since the projector, curvature or solver is not "stateless")");
  } else if (needs_rows_of_other_ranks(problem, start)) {
    log::info(
        "the ranks communicate at every step, since the problem may read any row at any time");
  } else {
    size_ = problem.ranks.size();
  }
}

void RankTeam::work_apart(const std::function<void()>& task, VectorOut outcome) {
  if (size_ == 1 || estimator_.is_apart()) {
    task();
    return;
  }
  std::exception_ptr fault;
  estimator_.part_ways();
  try {
    const LentData::OwnRowsOnly own_rows(problem_.data);
    task();
  } catch (...) {
    fault = std::current_exception();
  }
  // Evaluations count even if the task fails, so faults are told after the sum.
  const Index size = outcome.size();
  Vector sums(size + 2);
  sums.head(size) = outcome;
  sums[size] = static_cast<double>(estimator_.rejoin());
  sums[size + 1] = fault ? 1 : 0;
  problem_.ranks.sum(std::span(sums.data(), sums.size()));
  estimator_.charge(static_cast<std::int64_t>(sums[size]));
  if (fault) {
    problem_.ranks.fail(fault);
  }
  if (sums[size + 1] > 0) {
    problem_.ranks.wait_for_all();  // throws the other rank's fault
  }
  outcome = sums.head(size) / static_cast<double>(size_);
}

}  // namespace pmqs::host

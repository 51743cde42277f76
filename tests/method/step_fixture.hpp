#pragma once

#include "host/run/assembly.hpp"
#include "host/sampling/rank_team.hpp"
#include "pmqsopt/steps/step.hpp"
#include "support/runs.hpp"

namespace pmqs::test {

/// Lends a manifest's plugins to code that a test runs in place of the algorithm.
class AssemblyHost : public Host {
 public:
  explicit AssemblyHost(const std::string& manifest, const Overrides& settings = {})
      : assembly_(manifest_of(manifest, settings)) {}

  void log(LogLevel /*level*/, std::string_view /*line*/) override {}
  [[nodiscard]] Settings settings() const override { return assembly_.settings(); }
  [[nodiscard]] bool provides(std::string_view capability) const override {
    return host::provides(lineup_, capability);
  }
  Estimator& estimator() override { return assembly_.estimator(); }
  Projector& projector() override { return assembly_.projector(); }
  Curvature& curvature() override { return assembly_.curvature(); }
  Solver& solver() override { return assembly_.solver(); }
  Team& team() override { return team_; }
  Data& data() override { throw Error(PMQS_FAILED, "a step has no use for the data"); }
  Projector& create_projector(std::string_view /*choice*/, Index /*dimension*/) override {
    throw Error(PMQS_FAILED, "a step has no use for another projector");
  }
  std::unique_ptr<OwnPart<HessianModel>> create_hessian() override {
    return assembly_.create_hessian();
  }
  std::unique_ptr<OwnPart<CutSolver>> create_cut_solver() override {
    return assembly_.create_cut_solver();
  }

 private:
  host::Assembly assembly_;
  const host::Lineup& lineup_ = assembly_.configuration().lineup();
  Vector start_ = start_of(*this);
  host::RankTeam team_{assembly_.problem(), assembly_.estimator(), start_, false};
};

/// A workspace on all of a problem's samples, anchored at its start, without a controller.
struct StepFixture {
  AssemblyHost host;
  pmqsopt::SampleSet samples{host.estimator(), true};
  pmqsopt::ProximalStep proximal_step{host};
  pmqsopt::Workspace work{pmqsopt::SampledProblem(host, samples, start_of(host)), proximal_step};

  explicit StepFixture(const std::string& manifest, const Overrides& settings = {})
      : host(manifest, settings) {
    work.problem.evaluate(work.anchor);
    work.model.restart(work.anchor, true);
    work.problem.scaling().observe(work.anchor);
  }

  /// From one anchor to the next.
  pmqsopt::Outcome take(pmqsopt::Step& step) {
    work.problem.scaling().observe(work.anchor);
    work.proposal = step.propose(work.problem.scaling().is_feasible(work.anchor, 1e-8));
    pmqsopt::Outcome outcome = step.take();
    while (outcome == pmqsopt::Outcome::unfinished) {
      outcome = step.take();
    }
    return outcome;
  }

  void take(pmqsopt::Step& step, int count) {
    for (int taken = 0; taken < count; ++taken) {
      take(step);
    }
  }
};

}  // namespace pmqs::test

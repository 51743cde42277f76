#pragma once

#include <functional>
#include <memory>

#include "pmqs/solver.hpp"

namespace pmqs::host {

/// X0, with a check of the run's limits before each use. That reaches into any solver's loop.
class WatchedDomain final : public Projector {
 public:
  WatchedDomain(Projector& domain, const std::function<void()>& check_limits)
      : domain_(domain), check_limits_(check_limits) {}

  void project(VectorOut point) override {
    check_limits_();
    domain_.project(point);
  }
  [[nodiscard]] double diameter() const override { return domain_.diameter(); }
  void differentiate(VectorIn point, VectorIn projected, VectorOut direction) override {
    check_limits_();
    domain_.differentiate(point, projected, direction);
  }

 private:
  Projector& domain_;
  const std::function<void()>& check_limits_;
};

/// The run's solver, as the algorithm gets it.
class WatchedSolver final : public Solver {
 public:
  WatchedSolver(std::unique_ptr<Solver> solver, const std::function<void()>& check_limits)
      : solver_(std::move(solver)), check_limits_(check_limits) {}

  SolveReport solve(const Subproblem& given, VectorOut x, VectorOut multipliers) override {
    WatchedDomain domain(given.domain, check_limits_);
    return solver_->solve(
        {domain, given.center, given.constraint_values, given.gradients, given.curvatures,
         given.multipliers, given.penalties, given.equality, given.proximal_weight},
        x, multipliers);
  }

 private:
  std::unique_ptr<Solver> solver_;
  const std::function<void()>& check_limits_;
};

}  // namespace pmqs::host

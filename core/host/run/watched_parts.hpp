// The ingredients as the algorithm gets them. Each call passes through here, and is recorded.
#pragma once

#include <functional>
#include <memory>

#include "host/run/work_log.hpp"
#include "pmqs/bridge/curvature.hpp"
#include "pmqs/bridge/hessian.hpp"
#include "pmqs/bridge/solver.hpp"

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
  [[nodiscard]] Polyhedron polyhedron() const override {
    check_limits_();
    return domain_.polyhedron();
  }
  void row_multipliers(VectorIn point, VectorOut multipliers) override {
    domain_.row_multipliers(point, multipliers);
  }

 private:
  Projector& domain_;
  const std::function<void()>& check_limits_;
};

struct Watch {
  WorkLog& log;
  const std::function<void()>& check_limits;
};

class WatchedCurvature final : public Curvature {
 public:
  WatchedCurvature(pmqs_object object, Watch watch) : curvature_(object), watch_(watch) {}

  bool select(VectorIn x, Batch batch, std::span<Symmetric> matrices) override {
    watch_.log.note_call(Ingredient::curvature);
    return curvature_.select(x, batch, matrices);
  }

 private:
  bridge::CurvatureView curvature_;
  Watch watch_;
};

class WatchedSolver final : public Solver {
 public:
  WatchedSolver(pmqs_object object, Watch watch) : solver_(object), watch_(watch) {}

  SolveReport solve(const Subproblem& given, VectorOut x, VectorOut multipliers) override {
    WatchedDomain domain(given.domain, watch_.check_limits);
    const Subproblem watched{domain,          given.center,     given.constraint_values,
                             given.gradients, given.curvatures, given.multipliers,
                             given.penalties, given.equality,   given.proximal_weight};
    return watch_.log.count(Ingredient::solver, solver_.solve(watched, x, multipliers));
  }

 private:
  bridge::SolverView solver_;
  Watch watch_;
};

/// Here and below, `owner` keeps the object alive.
class WatchedCutSolver final : public bridge::CutSolverView {
 public:
  WatchedCutSolver(pmqs_object object, std::unique_ptr<Host> owner, Watch watch)
      : CutSolverView(object), owner_(std::move(owner)), watch_(watch) {}

  SolveReport solve_cuts(const CutSubproblem& given, VectorOut x, VectorOut multipliers) override {
    WatchedDomain domain(given.domain, watch_.check_limits);
    const CutSubproblem watched{domain,          given.center,          given.units,
                                given.functions, given.proximal_weight, given.accuracy};
    return watch_.log.count(Ingredient::cut_solver,
                            CutSolverView::solve_cuts(watched, x, multipliers));
  }

 private:
  std::unique_ptr<Host> owner_;
  Watch watch_;
};

/// A model has done work only once its matrix or its factor is asked for.
class WatchedHessian final : public bridge::HessianModelView {
 public:
  WatchedHessian(pmqs_object object, std::unique_ptr<Host> owner, Watch watch)
      : HessianModelView(object), owner_(std::move(owner)), watch_(watch) {}

  Symmetric matrix() override {
    watch_.log.note_call(Ingredient::hessian);
    return HessianModelView::matrix();
  }
  void whiten(Eigen::Map<Matrix> gradients) override {
    watch_.log.note_call(Ingredient::hessian);
    HessianModelView::whiten(gradients);
  }

 private:
  std::unique_ptr<Host> owner_;
  Watch watch_;
};

}  // namespace pmqs::host

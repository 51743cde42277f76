#pragma once

#include "pmqs/bridge/projector.hpp"
#include "pmqs/host.hpp"

namespace pmqs::bridge {

inline constexpr std::string_view solver_name = "solver/1";
inline constexpr std::string_view cut_solver_name = "cut_solver/1";

inline Subproblem from_c(const pmqs_subproblem& sent, Projector& domain) {
  const Index count = sent.constraint_count;
  return {.domain = domain,
          .center = from_c(sent.center),
          .constraint_values = {sent.constraint_values, count},
          .gradients = {sent.gradients, sent.center.size, 1 + count},
          .curvatures = std::span(sent.curvatures, 1 + count),
          .multipliers = {sent.multipliers, count},
          .penalties = {sent.penalties, count},
          .equality = std::span(sent.equality, count),
          .proximal_weight = sent.proximal_weight};
}

inline CutSolver* cut_solver_of(void* self) { return dynamic_cast<CutSolver*>(&as<Solver>(self)); }

inline constexpr pmqs_cut_solver_1 cut_solver_table{
    .solve = [](void* self, const pmqs_cut_subproblem* sent, pmqs_buffer x, pmqs_buffer multipliers,
                pmqs_solve_report* report, const pmqs_sink* error) {
      return guarded(error, [&] {
        ProjectorView domain(sent->domain);
        const SolveReport solved =
            cut_solver_of(self)->solve_cuts({domain, from_c(sent->center), from_c(sent->units),
                                             std::span(sent->functions, sent->function_count),
                                             sent->proximal_weight, sent->accuracy},
                                            from_c(x), from_c(multipliers));
        *report = {solved.iterations, solved.converged ? 1 : 0};
      });
    }};

inline pmqs_object expose(Solver& solver) {
  static constexpr pmqs_solver_1 table{
      .solve = [](void* self, const pmqs_subproblem* subproblem, pmqs_buffer x,
                  pmqs_buffer multipliers, pmqs_solve_report* report, const pmqs_sink* error) {
        return guarded(error, [&] {
          ProjectorView domain(subproblem->domain);
          const SolveReport solved =
              as<Solver>(self).solve(from_c(*subproblem, domain), from_c(x), from_c(multipliers));
          *report = {solved.iterations, solved.converged ? 1 : 0};
        });
      }};
  return {&solver, [](void* self, const char* name) -> const void* {
            if (name == cut_solver_name) {
              return cut_solver_of(self) != nullptr ? &cut_solver_table : nullptr;
            }
            return name == solver_name ? &table : state_table<Solver>(self, name);
          }};
}

class SolverView final : public Solver {
 public:
  explicit SolverView(pmqs_object object) : remote_(object, solver_name) {}

  SolveReport solve(const Subproblem& subproblem, VectorOut x, VectorOut multipliers) override {
    const pmqs_subproblem sent{.domain = expose(subproblem.domain),
                               .center = input(subproblem.center),
                               .constraint_count = subproblem.multipliers.size(),
                               .constraint_values = subproblem.constraint_values.data(),
                               .gradients = subproblem.gradients.data(),
                               .curvatures = subproblem.curvatures.data(),
                               .multipliers = subproblem.multipliers.data(),
                               .penalties = subproblem.penalties.data(),
                               .equality = subproblem.equality.data(),
                               .proximal_weight = subproblem.proximal_weight};
    const auto report = remote_.fetch<pmqs_solve_report>(&pmqs_solver_1::solve, &sent, output(x),
                                                         output(multipliers));
    return {report.iterations, report.converged != 0};
  }

 private:
  Remote<pmqs_solver_1> remote_;
};

class CutSolverView : public OwnPart<CutSolver> {
 public:
  explicit CutSolverView(pmqs_object object) : object_(object), remote_(object, cut_solver_name) {}

  SolveReport solve_cuts(const CutSubproblem& subproblem, VectorOut x,
                         VectorOut multipliers) override {
    const pmqs_cut_subproblem sent{
        expose(subproblem.domain),   input(subproblem.center),         input(subproblem.units),
        subproblem.functions.data(), std::ssize(subproblem.functions), subproblem.proximal_weight,
        subproblem.accuracy};
    const auto report = remote_.fetch<pmqs_solve_report>(&pmqs_cut_solver_1::solve, &sent,
                                                         output(x), output(multipliers));
    return {report.iterations, report.converged != 0};
  }
  void keep_state(State& state) override { keep_state_of(object_, state); }

 private:
  pmqs_object object_;
  Remote<pmqs_cut_solver_1> remote_;
};

}  // namespace pmqs::bridge

#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "pmqs/solver.hpp"
#include "pmqs/state.hpp"

namespace pmqs::host {

/// The plugins that an algorithm may or may not call.
enum class Ingredient : std::uint8_t { curvature, hessian, solver, cut_solver };
inline constexpr Ingredient all_ingredients[] = {Ingredient::curvature, Ingredient::hessian,
                                                 Ingredient::solver, Ingredient::cut_solver};

/// The phases of a run, the ingredients that each has called, and the counts of all solves.
class WorkLog {
 public:
  struct Entry {
    std::string kind;
    std::string reason;
    std::int64_t steps = 0;
    unsigned called = 0;  ///< a bit for each ingredient

    [[nodiscard]] bool has_called(Ingredient part) const { return (called & bit_of(part)) != 0; }
    void keep_state(State& state) { state(kind, reason, steps, called); }
  };

  /// `evaluations` are the run's so far. A step belongs to the phase that has taken most of its.
  void begin_phase(std::string_view kind, std::string_view reason, std::int64_t evaluations);
  void end_step(std::int64_t evaluations);

  void note_call(Ingredient part) { entries_.back().called |= bit_of(part); }
  SolveReport count(Ingredient solver, SolveReport report) {
    note_call(solver);
    ++solves;
    inexact_solves += report.converged ? 0 : 1;
    solver_iterations += report.iterations;
    return report;
  }

  /// Without those that were given up before they had a step.
  [[nodiscard]] std::vector<Entry> phases() const;

  /// In place of `keep_state`, for a checkpoint from before phases were recorded.
  void take_up_unrecorded(std::int64_t steps, std::int64_t evaluations);
  [[nodiscard]] bool is_complete() const { return is_complete_; }
  void keep_state(State& state);

  std::int64_t solves = 0;
  std::int64_t inexact_solves = 0;
  std::int64_t solver_iterations = 0;

 private:
  static unsigned bit_of(Ingredient part) { return 1U << static_cast<unsigned>(part); }
  void share_out(std::int64_t evaluations);

  std::vector<Entry> entries_{1};
  std::int64_t evaluations_ = 0;  ///< at the last call
  bool is_complete_ = true;
  // Of the step under way.
  std::int64_t largest_share_ = 0;
  std::size_t owner_ = 0;
};

}  // namespace pmqs::host

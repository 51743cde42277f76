#pragma once

#include "pmqsopt/solves/solve.hpp"

namespace pmqs::pmqsopt {

enum class Finding : std::uint8_t { open, upheld, refuted };

/// Small residuals do not prove a minimum. A check takes further steps from a converged solve.
class Check : public WorkspaceUser, public Resumable {
 public:
  explicit Check(Solve& solve) : WorkspaceUser(solve.controller().workspace()), solve_(solve) {}

  /// The check that the policy wants after `done`, at a converged anchor.
  [[nodiscard]] Decision next_check(Phase done, bool was_renewed) const {
    Facts facts = controller_.facts();
    facts.is_at_start = is_at_start();
    facts.has_gradient = scaling_.slopes()[0] > 0;
    facts.was_renewed = was_renewed;
    return next_phase(facts, done, Event::converged);
  }

  /// Returns false if the anchor itself shows that there is nothing to find.
  virtual bool begin() = 0;
  virtual Finding step() = 0;
  /// After `refuted`: lets the solve go on from the better point.
  virtual void hand_back() {}

  /// Whether the answer stands if the check is cut short. A start that no step has left does not.
  [[nodiscard]] virtual bool holds_converged_answer() const { return !is_at_start(); }

 protected:
  /// A symmetry survives rounding to about this, and chance seldom comes so close.
  static constexpr double tie = 1e-9;

  [[nodiscard]] bool is_at_start() const {
    return scaling_.distance_from_origin(anchor_.x) <= tie * anchor_.x.norm();
  }

  /// The objective, with more added than the violations can have gained.
  [[nodiscard]] double penalised(const Anchor& point) const {
    return MeritFunction{shape_, 2 * point.multipliers.cwiseAbs()}(point.at.values);
  }

  /// A value of `penalised` below this is better than the converged anchor by more than its error.
  [[nodiscard]] double level_to_beat(const Scaling& scaling) const {
    constexpr double tolerances = 10;  // well over the gain that convergence leaves
    const Vector& multipliers = anchor_.multipliers;
    const double size = std::min(scaling.objective_size(anchor_), scaling.objective_range());
    return anchor_.objective() + multipliers.dot(anchor_.at.values.tail(multipliers.size())) -
           tolerances * solve_.stage_tolerance() * size -
           MeritFunction{shape_, multipliers.cwiseAbs()}.rounding_error(anchor_);
  }

  Solve& solve_;
  Controller& controller_ = solve_.controller();
};

}  // namespace pmqs::pmqsopt

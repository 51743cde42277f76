#pragma once

#include "../solves/solve.hpp"

namespace pmqs::pmqsopt {

enum class Finding : std::uint8_t { open, upheld, refuted };

/// Small residuals do not prove a minimum. A check takes further steps from a converged solve.
class Check : public WorkspaceUser, public Resumable {
 public:
  explicit Check(Solve& solve) : WorkspaceUser(solve.controller().workspace()), solve_(solve) {}

  /// At a converged anchor. Returns false if the check is unlikely to pay there.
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
  [[nodiscard]] bool is_warm() const { return host_.settings().warm_start != 0; }

  [[nodiscard]] bool is_convex() const {
    const auto convex = [](const Constraint& each) { return each.modulus == 0 && !each.equality; };
    return shape_.bounds.objective_modulus == 0 && std::ranges::all_of(shape_.constraints, convex);
  }

  [[nodiscard]] bool is_small() const {
    constexpr Index most_work = 1000000;  // a pass takes about a millisecond, so checks cost little
    return samples_.size() * shape_.dimension * shape_.function_count() <= most_work;
  }

  /// In a model of data, flat directions and symmetries come from the columns, and are harmless or
  /// have been warned of. A warm start has been through the checks already.
  [[nodiscard]] bool deserves_checks() const {
    return is_small() && !host_.provides("problem.model") && !is_warm();
  }

  /// The objective, with more added than the violations can have gained.
  [[nodiscard]] double penalised(const Anchor& point) const {
    return MeritFunction{shape_, 2 * point.multipliers.cwiseAbs()}(point.at.values);
  }

  /// A value of `penalised` below this is better than the converged anchor by more than its error.
  [[nodiscard]] double level_to_beat(const Scaling& scaling) const {
    constexpr double margin = 10;  // tolerances, well over the gain that convergence leaves
    const Vector& multipliers = anchor_.multipliers;
    const double size = std::min(scaling.objective_size(anchor_), scaling.objective_range());
    return anchor_.objective() + multipliers.dot(anchor_.at.values.tail(multipliers.size())) -
           margin * solve_.stage_tolerance() * size -
           MeritFunction{shape_, multipliers.cwiseAbs()}.rounding_error(anchor_);
  }

  Solve& solve_;
  Controller& controller_ = solve_.controller();
};

}  // namespace pmqs::pmqsopt

#pragma once

#include <string>

#include "pmqsopt/descent/controller.hpp"

namespace pmqs::pmqsopt {

/// Feasibility restoration. A controller of its own minimises the violations alone, each as a
/// distance. It ends near the feasible set, or at a local minimum that a few jumps did not escape.
class RestoringStep final : public Step {
 public:
  using Step::Step;

  /// The anchor's violations set the units: the objective starts at ½. If restorations recur, the
  /// other steps are barred from the violations that they came from.
  void begin() override {
    if (++restorations_ > 1) {
      problem_.narrow_funnel(anchor_);
    }
    const auto slopes = scaling_.slopes().tail(shape_.constraint_count()).array();
    weights_ = (slopes > tiny).select(slopes.inverse(), scaling_.inverse_slopes(anchor_));
    weights_ /= std::max(distances(anchor_).stableNorm(), tiny);
    search_ = {.best_x = anchor_.x, .random = Random(host_.settings().seed)};
    inner_ = create_controller();
    if (scaling_.units().size() > 0) {
      inner_->take_bundle_steps();
      inner_->workspace().problem.scaling().set_units(scaling_.units());
    }
    inner_->restart(anchor_.x, Restart::cold, tolerance);
  }

  [[nodiscard]] bool is_under_way() const override { return inner_ != nullptr; }

  Outcome take() override {
    if (inner_->status() == Status::moving && ++search_.idle_steps < patience) {
      inner_->step(tolerance);
    } else if (search_.jumps < (has_moved() ? usual_jumps : jumps.size())) {
      jump();
    } else {
      return end(Outcome::infeasible);
    }
    const Anchor& reached = inner_->workspace().anchor;
    if (reached.objective() < search_.best) {
      search_.best = reached.objective();
      search_.best_x = reached.x;
    }
    const double share = reached.objective() > search_.best ? progress_after_jump : progress;
    if (reached.objective() < share * search_.mark) {
      search_.mark = reached.objective();
      search_.idle_steps = 0;
    }
    return search_.best <= near_enough ? end(Outcome::restored) : Outcome::unfinished;
  }

  /// The problem has changed, so earlier restorations tell nothing.
  void forget() {
    inner_.reset();
    restorations_ = 0;
    problem_.open_funnel();
  }

  /// After `infeasible`: the names of the constraints that hold each other up at the anchor. Empty
  /// if it is feasible, or if sampling error could explain the violations.
  [[nodiscard]] std::string conflict(double allowed) const {
    constexpr double standard_errors = 6;  // the verdict is final, so chance must be ruled out
    constexpr double least_named = 1e-3;   // of the largest violation; less is left by the steps
    constexpr int most_named = 10;         // keep the message short
    const Vector lengths = distances(anchor_);
    const Vector errors = weights_.cwiseProduct(samples_.value_errors().tail(weights_.size()));
    if (scaling_.is_feasible(anchor_, allowed) ||
        lengths.squaredNorm() <= standard_errors * lengths.dot(errors)) {
      return "";
    }
    const double largest = lengths.maxCoeff();
    std::string names;
    int count = 0;
    for (Index i = 0; i < lengths.size(); ++i) {
      if (lengths[i] > least_named * largest && ++count <= most_named) {
        names += (count > 1 ? " and \"" : "\"") + shape_.constraints[i].name + "\"";
      }
    }
    return count > most_named ? names + " and " + std::to_string(count - most_named) + " more"
                              : names;
  }

  /// After `infeasible`: whether the point shows that the minimum at the anchor is only local.
  [[nodiscard]] bool is_nearer(const Anchor& point) const {
    return distances(point).norm() < distances(anchor_).norm();
  }

  void keep_state(State& state) override {
    state(restorations_, weights_, search_.best_x, search_.best, search_.mark, search_.idle_steps,
          search_.jumps, search_.random);
    keep_optional(state, inner_, [&] { return create_controller(); });
  }

 private:
  static constexpr double near_enough = 1e-4;  ///< a seventieth of the distance; models do the rest
  static constexpr double tolerance = 1e-7;    ///< far less, so that only a true minimum stops it
  static constexpr double progress = 0.99;     ///< a slower fall in `patience` steps is a plateau
  static constexpr double progress_after_jump = 0.5;  ///< on the way back to the best so far
  static constexpr int patience = 100;                ///< gives the other kinds of step a turn each
  /// A factor on x, and a random move in units of ‖x‖. Random moves leave a saddle or a maximum of
  /// the violation. Moves towards 0 leave a plateau where sigmoids have saturated.
  static constexpr std::array<std::pair<double, double>, 10> jumps{
      {{1, 0.05}, {0.1, 0}, {0, 0}, {1, 0.5}, {1, 1}, {1, -1}, {1, 3}, {1, -3}, {1, 10}, {1, -10}}};
  /// The others are for a first point that nothing has bettered. A violation without a gradient may
  /// fall only at a high order and on one side, so they go far, and in opposite pairs.
  static constexpr std::size_t usual_jumps = 4;

  [[nodiscard]] std::unique_ptr<Controller> create_controller() const {
    SampledProblem violations(host_, samples_, anchor_.x, weights_);
    if (scaling_.units().size() > 0) {
      violations.scaling().make_relative();
    }
    return std::make_unique<Controller>(std::move(violations), work_.proximal_step);
  }

  [[nodiscard]] bool has_moved() const {
    constexpr double least_move = 1e-3;  // of x; less is a jump's way back to the same point
    return (search_.best_x - anchor_.x).norm() > least_move * std::max(anchor_.x.norm(), 1.0);
  }

  [[nodiscard]] Vector distances(const Anchor& point) const {
    Vector lengths = weights_;
    for (Index i = 0; i < lengths.size(); ++i) {
      lengths[i] *= point.violation(shape_, i);
    }
    return lengths;
  }

  void jump() {
    const auto [shrinkage, scatter] = jumps[search_.jumps++];
    const Vector& from = search_.best_x;
    Random pair(search_.jumps - (scatter < 0 ? 1 : 0));
    const Vector direction =
        normal_vector(search_.jumps > usual_jumps ? pair : search_.random, from.size());
    const Vector x =
        mirrored(problem_.projector(),
                 shrinkage * from + scatter * std::max(from.norm(), 1.0) * direction.normalized());
    inner_->workspace().problem.stays_finite([&] { inner_->restart(x, Restart::cold, tolerance); });
    search_.mark = infinity;
    search_.idle_steps = 0;
  }

  Outcome end(Outcome outcome) {
    inner_.reset();
    proposal_.x = search_.best_x;
    return outcome;
  }

  struct Search {
    Vector best_x;
    double best = infinity;
    double mark = infinity;  ///< the objective at the last progress
    int idle_steps = 0;      ///< since
    std::size_t jumps = 0;
    Random random{0};
  };

  int restorations_ = 0;
  Vector weights_;
  Search search_;
  std::unique_ptr<Controller> inner_;
};

}  // namespace pmqs::pmqsopt

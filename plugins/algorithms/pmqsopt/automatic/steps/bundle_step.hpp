#pragma once

#include "step.hpp"

namespace pmqs::pmqsopt {

/// X0 with one more variable, which is free.
class LiftedDomain final : public Projector {
 public:
  explicit LiftedDomain(Projector& inner) : inner_(inner) {}

  void project(VectorOut point) override { inner_.project(point.head(point.size() - 1)); }
  [[nodiscard]] double diameter() const override { return infinity; }
  void differentiate(VectorIn point, VectorIn projected, VectorOut direction) override {
    const Index size = point.size() - 1;
    inner_.differentiate(point.head(size), projected.head(size), direction.head(size));
  }

 private:
  Projector& inner_;
};

/// Steps across kinks: a proximal bundle method. Each function's model is the maximum of its
/// linearisations at several points, and each of those cuts is a constraint of the subproblem. The
/// objective's cuts bound one more variable, which is minimised. The cuts' multipliers weigh the
/// witnesses of stationarity.
class BundleStep final : public Step {
 public:
  using Step::Step;

  void begin() override {
    constexpr double first_steps = 10;  // to cross x; short, since the cuts are few at first
    constexpr double steepness = 3;     // of the extra variable, so that α hardly holds it back
    const double slope = scaling_.slopes()[0];
    if (proximal_ == 0) {
      proximal_ = slope > 0 ? first_steps * slope / scaling_.typical_length(anchor_.x) : 1;
    }
    lift_ = slope > 0 ? steepness * slope : 1;
    merit_.weights = model_.merit().weights;
    cuts_.clear();
    add_cuts(anchor_, true);
  }

  Proposal propose(bool feasible) override {
    constexpr double margin = 2;    // of the merit's weights over |λ|, which jumps at a kink
    constexpr double decay = 0.95;  // slow, so that successive merits can be compared
    const MeritFunction distance{shape_, scaling_.inverse_slopes(anchor_)};
    Proposal proposal;
    proposal.x = solve_subproblem(distance.weights);
    Vector models = Vector::Constant(shape_.function_count(), -infinity);
    for (const Cut& cut : cuts_) {
      const double model = anchor_.at.values[cut.function] - error_of(cut) +
                           cut.gradient.dot(proposal.x - anchor_.x);
      models[cut.function] = std::max(models[cut.function], model);
    }
    const double most_left = Proposal::most_left * distance.penalty(anchor_.at.values);
    proposal.blocked = !feasible && distance.penalty(models) > most_left;
    aggregate(proposal);
    merit_.weights = (margin * proposal.multipliers.cwiseAbs()).cwiseMax(decay * merit_.weights);
    proposal.gain = merit_(anchor_.at.values) - merit_(models);
    return proposal;
  }

  /// Evaluates the proposal, and adds its cuts. A serious step moves the anchor; a null one does
  /// not.
  Outcome take() override {
    constexpr double serious_share = 0.1;  // of the promise, as is usual for bundle methods
    constexpr double trusted_share = 0.5;  // the model is good, and the next step twice as long
    constexpr double after_rise = 1.3;     // on α; slight, since the new cut mends the model
    constexpr double after_miss = 10;      // on α; there is no new cut
    Anchor trial{proposal_.x, proposal_.multipliers, anchor_.at};
    // No α keeps a variable off a bound that it is very near, but half a step does.
    double share = 1;
    if (!problem_.try_evaluate(trial)) {
      share = 0.5;
      trial.x = anchor_.x + share * (proposal_.x - anchor_.x);
    }
    if ((share < 1 && !problem_.try_evaluate(trial)) || !problem_.is_in_funnel(trial)) {
      proximal_ *= after_miss;
      return Outcome::taken;
    }
    const double promised = share * proposal_.gain;
    const double gained = merit_(anchor_.at.values) - merit_(trial.at.values);
    const double noise = merit_.rounding_error(anchor_);
    const bool serious = gained >= serious_share * promised && gained > -noise;
    drop_cuts(serious);
    add_cuts(trial, serious);
    if (serious) {
      proximal_ /= share == 1 && gained >= trusted_share * promised ? 2 : 1;
      if (gained > noise) {
        problem_.note_progress();
      }
      std::swap(anchor_, trial);
    } else if (gained < -promised) {
      proximal_ *= after_rise;
    }
    note_bends();
    return Outcome::taken;
  }

  void keep_state(State& state) override {
    state(cuts_, points_, merit_.weights, bends_, proximal_, lift_);
  }

 private:
  static constexpr double stiffness = 1e9;       ///< σ ‖gradient‖² / α, so that each cut holds
  static constexpr Index most_cuts = 180;        ///< the solver's work grows with their cube
  static constexpr Index cuts_per_variable = 4;  ///< n + 1 can be active; the rest avoid cycles
  static constexpr Index spare_cuts = 10;        ///< likewise, for a short x
  static constexpr double rounding = 1e-10;  ///< of a cut's size; a smaller excess shows no bend

  struct Cut {
    Index function;
    std::int64_t point;  ///< the number of its x; the cuts of one point are neighbours
    Vector x;
    double value;
    Vector gradient;
    double multiplier = 0;
    bool at_anchor = false;

    void keep_state(State& state) {
      state(function, point, x, value, gradient, multiplier, at_anchor);
    }
  };

  [[nodiscard]] bool is_equality(Index function) const {
    return function > 0 && shape_.constraints[function - 1].equality;
  }

  /// Returns its x, and leaves its multipliers in the cuts.
  Vector solve_subproblem(const Vector& inverse_slopes) {
    const Index n = shape_.dimension;
    LinearisedSubproblem lifted{n + 1, std::ssize(cuts_)};
    lifted.gradients(n, 0) = lift_;
    for (Index k = 0; const Cut& cut : cuts_) {
      const bool objective = cut.function == 0;
      const double inverse_slope = objective ? 1 / lift_ : inverse_slopes[cut.function - 1];
      lifted.gradients.col(k + 1) << cut.gradient, objective ? -lift_ : 0;
      lifted.values[k] = (objective ? 0 : anchor_.at.values[cut.function]) - error_of(cut);
      lifted.multipliers[k] = cut.multiplier;
      lifted.penalties[k] = stiffness * proximal_ * std::pow(inverse_slope, 2);
      lifted.equality[k++] = is_equality(cut.function) ? 1 : 0;
    }
    PrimalDual point{Vector::Zero(n + 1), {}};
    point.x.head(n) = anchor_.x;
    lifted.solve(host_.solver(), domain_, proximal_, point);
    for (Index k = 0; Cut & cut : cuts_) {
      cut.multiplier = point.multipliers[k++];
    }
    return point.x.head(n);
  }

  [[nodiscard]] double shortfall(const Cut& cut) const {
    return anchor_.at.values[cut.function] - cut.value - cut.gradient.dot(anchor_.x - cut.x);
  }

  /// How far below the function the cut is put at the anchor. If the function has been seen to be
  /// non-convex, distant cuts go lower, so that a certificate is local.
  [[nodiscard]] double error_of(const Cut& cut) const {
    return std::max(std::abs(shortfall(cut)),
                    bends_[cut.function] * (anchor_.x - cut.x).squaredNorm());
  }

  void note_bends() {
    for (const Cut& cut : cuts_) {
      const double size =
          std::abs(cut.value) + cut.gradient.norm() * scaling_.typical_length(anchor_.x);
      if (const double above = -shortfall(cut); above > rounding * size) {
        bends_[cut.function] =
            std::max(bends_[cut.function], above / (anchor_.x - cut.x).squaredNorm());
      }
    }
  }

  /// The anchor gives a cut of every function. Another point gives those that matter there.
  void add_cuts(const Anchor& point, bool is_anchor) {
    ++points_;
    for (Index function = 0; function < shape_.function_count(); ++function) {
      const bool matters =
          function == 0 || point.at.values[function] > 0 || point.multipliers[function - 1] > 0;
      if (is_anchor || (matters && !is_equality(function))) {
        cuts_.push_back({function, points_, point.x, point.at.values[function],
                         point.at.gradients.col(function), 0, is_anchor});
      }
    }
  }

  /// Idle cuts go first, the oldest of them first. An equality keeps the anchor's cut alone.
  void drop_cuts(bool anchor_moves) {
    const Index room = std::min(most_cuts, cuts_per_variable * shape_.dimension + spare_cuts) +
                       shape_.function_count();
    Index excess = std::ssize(cuts_) + (anchor_moves ? shape_.function_count() : 0) - room;
    for (const bool idle_only : {true, false}) {
      std::erase_if(cuts_, [&](const Cut& cut) {
        const bool held = cut.at_anchor && !anchor_moves;
        const bool stale = is_equality(cut.function) || (cut.at_anchor && cut.multiplier == 0 &&
                                                         cut.function > 0 && cut.value < 0);
        const bool dropped =
            !held && (stale || (excess > 0 && (cut.multiplier == 0 || !idle_only)));
        excess -= dropped ? 1 : 0;
        return dropped;
      });
    }
    for (Cut& cut : cuts_) {
      cut.at_anchor = cut.at_anchor && !anchor_moves;
    }
  }

  /// Sums the cuts by their multipliers into one gradient for each function, as the host will.
  void aggregate(Proposal& proposal) {
    Vector totals = Vector::Zero(shape_.function_count());
    for (const Cut& cut : cuts_) {
      totals[cut.function] += cut.multiplier;
    }
    proposal.multipliers = totals.tail(shape_.constraint_count()) / (totals[0] > 0 ? totals[0] : 1);
    Matrix gradients = anchor_.at.gradients;
    std::int64_t last_point = 0;
    double error = 0;
    for (const Cut& cut : cuts_) {
      if (cut.multiplier <= 0 || is_equality(cut.function)) {
        continue;
      }
      const double share = cut.multiplier / totals[cut.function];
      gradients.col(cut.function) +=
          share * (cut.gradient - anchor_.at.gradients.col(cut.function));
      error +=
          share * (cut.function == 0 ? 1 : proposal.multipliers[cut.function - 1]) * error_of(cut);
      if (std::exchange(last_point, cut.point) != cut.point) {
        proposal.witnesses.push_back({cut.x, Vector::Zero(totals.size())});
      }
      proposal.witnesses.back().weights[cut.function] = share;
    }
    proposal.residuals = kkt_residuals(shape_, problem_.projector(), anchor_.x,
                                       proposal.multipliers, anchor_.at.values, gradients);
    proposal.residuals.complementarity += error;
    anchor_.multipliers = proposal.blocked ? anchor_.multipliers : proposal.multipliers;
  }

  LiftedDomain domain_{problem_.projector()};
  std::vector<Cut> cuts_;
  std::int64_t points_ = 0;
  MeritFunction merit_{shape_};
  Vector bends_ = Vector::Zero(shape_.function_count());  ///< half the moduli seen
  double proximal_ = 0;                                   ///< α
  double lift_ = 1;  ///< the objective's change for a unit of the extra variable
};

}  // namespace pmqs::pmqsopt

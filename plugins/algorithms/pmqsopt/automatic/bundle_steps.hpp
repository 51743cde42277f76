#pragma once

#include <map>
#include <memory>
#include <vector>

#include "landscape.hpp"
#include "pmqs/solver.hpp"
#include "proposal.hpp"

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
class BundleSteps {
 public:
  BundleSteps(Landscape& landscape, Solver& solver)
      : landscape_(landscape),
        shape_(landscape.shape()),
        solver_(solver),
        domain_(landscape.projector()) {}

  void begin(const Anchor& anchor, const Vector& merit_weights) {
    const double slope = landscape_.slopes()[0];
    if (proximal_ == 0) {
      proximal_ = slope > 0 ? 10 * slope / landscape_.reach(anchor.x) : 1;
    }
    lift_ = slope > 0 ? 3 * slope : 1;
    weights_ = merit_weights;
    cuts_.clear();
    add_cuts(anchor, true);
  }

  Proposal propose(Anchor& anchor, bool feasible) {
    const Index dimension = shape_.dimension;
    const Index count = std::ssize(cuts_);
    const Vector inverses = landscape_.inverse_slopes(anchor);
    Vector center = Vector::Zero(dimension + 1);
    center.head(dimension) = anchor.x;
    Matrix gradients = Matrix::Zero(dimension + 1, 1 + count);
    gradients(dimension, 0) = lift_;
    Vector values(count);
    Vector multipliers(count);
    Vector penalties(count);
    std::vector<std::uint8_t> equality;
    for (Index k = 0; const Cut& cut : cuts_) {
      const bool objective = cut.function == 0;
      gradients.col(k + 1) << cut.gradient, objective ? -lift_ : 0;
      values[k] = (objective ? 0 : anchor.at.values[cut.function]) - error_of(cut, anchor);
      multipliers[k] = cut.multiplier;
      penalties[k++] =
          stiffness * proximal_ * std::pow(objective ? 1 / lift_ : inverses[cut.function - 1], 2);
      equality.push_back(is_equality(cut.function) ? 1 : 0);
    }
    const std::vector<Symmetric> curvatures(1 + count);
    const auto of = [](const Vector& vector) { return VectorView(vector.data(), vector.size()); };
    Vector solution(dimension + 1);
    Vector renewed(count);
    solver_.solve({domain_,
                   of(center),
                   of(values),
                   {gradients.data(), dimension + 1, 1 + count},
                   curvatures,
                   of(multipliers),
                   of(penalties),
                   equality,
                   proximal_},
                  solution, renewed);

    Proposal proposal;
    proposal.x = solution.head(dimension);
    Vector models = Vector::Constant(shape_.function_count(), -infinity);
    for (Index k = 0; Cut & cut : cuts_) {
      cut.multiplier = renewed[k++];
      const double model = anchor.at.values[cut.function] - error_of(cut, anchor) +
                           cut.gradient.dot(proposal.x - anchor.x);
      models[cut.function] = std::max(models[cut.function], model);
    }
    const double violation = landscape_.weighted_violation(anchor.at.values, inverses);
    proposal.blocked =
        !feasible && landscape_.weighted_violation(models, inverses) > 0.5 * violation;
    aggregate(anchor, proposal);
    weights_ = (2 * proposal.multipliers.cwiseAbs()).cwiseMax(0.95 * weights_);
    proposal.gain =
        landscape_.merit(anchor.at.values, weights_) - landscape_.merit(models, weights_);
    return proposal;
  }

  /// Evaluates the proposal. It becomes the anchor if it keeps a tenth of its promise; either way
  /// it adds cuts.
  void take(Anchor& anchor, const Proposal& proposal) {
    Anchor trial{proposal.x, proposal.multipliers, anchor.at};
    // No α keeps a variable off a bound that it is very near, but a shorter step does.
    double share = 1;
    if (!landscape_.try_evaluate(trial)) {
      share = 0.5;
      trial.x = anchor.x + share * (proposal.x - anchor.x);
    }
    if ((share < 1 && !landscape_.try_evaluate(trial)) || !landscape_.is_below_ceiling(trial)) {
      proximal_ *= 10;
      return;
    }
    const double promised = share * proposal.gain;
    const double gained =
        landscape_.merit(anchor.at.values, weights_) - landscape_.merit(trial.at.values, weights_);
    const bool serious =
        gained >= 0.1 * promised && gained > -Landscape::merit_noise(anchor, weights_);
    drop_cuts(serious);
    add_cuts(trial, serious);
    if (serious) {
      proximal_ /= share == 1 && gained >= 0.5 * promised ? 2 : 1;
      if (gained > Landscape::merit_noise(anchor, weights_)) {
        landscape_.note_progress();
      }
      std::swap(anchor, trial);
    } else if (gained < -promised) {
      proximal_ *= 1.3;
    }
    note_bends(anchor);
  }

  void keep_state(State& state) {
    state(cuts_, weights_, bends_, proximal_, lift_);
    // The cuts of one point are neighbours, and share it.
    for (std::size_t k = 0; k < cuts_.size(); ++k) {
      bool shared = k > 0 && cuts_[k].x == cuts_[k - 1].x;
      state(shared);
      State::require(k > 0 || !shared);
      if (shared) {
        cuts_[k].x = cuts_[k - 1].x;
        continue;
      }
      Vector x = state.is_restoring() ? Vector() : *cuts_[k].x;
      state(x);
      if (state.is_restoring()) {
        cuts_[k].x = std::make_shared<const Vector>(std::move(x));
      }
    }
  }

 private:
  static constexpr double stiffness = 1e9;  ///< σ ‖gradient‖² / α
  static constexpr Index most_cuts = 180;

  struct Cut {
    Index function;
    std::shared_ptr<const Vector> x;
    double value;
    Vector gradient;
    double multiplier = 0;
    bool at_anchor = false;

    void keep_state(State& state) { state(function, value, gradient, multiplier, at_anchor); }
  };

  [[nodiscard]] bool is_equality(Index function) const {
    return function > 0 && shape_.constraints[function - 1].equality;
  }

  static double shortfall(const Cut& cut, const Anchor& anchor) {
    return anchor.at.values[cut.function] - cut.value - cut.gradient.dot(anchor.x - *cut.x);
  }

  /// How far below the function the cut is put at the anchor. If the function has been seen to be
  /// non-convex, distant cuts go lower, so that a certificate is local.
  [[nodiscard]] double error_of(const Cut& cut, const Anchor& anchor) const {
    return std::max(std::abs(shortfall(cut, anchor)),
                    bends_[cut.function] * (anchor.x - *cut.x).squaredNorm());
  }

  void note_bends(const Anchor& anchor) {
    for (const Cut& cut : cuts_) {
      const double size = std::abs(cut.value) + cut.gradient.norm() * landscape_.reach(anchor.x);
      if (const double above = -shortfall(cut, anchor); above > 1e-10 * size) {
        bends_[cut.function] =
            std::max(bends_[cut.function], above / (anchor.x - *cut.x).squaredNorm());
      }
    }
  }

  /// The anchor gives a cut of every function. Another point gives those that matter there.
  void add_cuts(const Anchor& point, bool is_anchor) {
    const auto x = std::make_shared<const Vector>(point.x);
    for (Index function = 0; function < shape_.function_count(); ++function) {
      const bool matters =
          function == 0 || point.at.values[function] > 0 || point.multipliers[function - 1] > 0;
      if (is_anchor || (matters && !is_equality(function))) {
        cuts_.push_back({function, x, point.at.values[function], point.at.gradients.col(function),
                         0, is_anchor});
      }
    }
  }

  /// Idle cuts go first, the oldest of them first. An equality keeps the anchor's cut alone.
  void drop_cuts(bool anchor_moves) {
    const Index room = std::min(most_cuts, 4 * shape_.dimension + 10) + shape_.function_count();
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
  void aggregate(Anchor& anchor, Proposal& proposal) const {
    Vector totals = Vector::Zero(shape_.function_count());
    for (const Cut& cut : cuts_) {
      totals[cut.function] += cut.multiplier;
    }
    proposal.multipliers = totals.tail(shape_.constraint_count()) / (totals[0] > 0 ? totals[0] : 1);
    Matrix gradients = anchor.at.gradients;
    std::map<const Vector*, std::size_t> positions;
    double error = 0;
    for (const Cut& cut : cuts_) {
      if (cut.multiplier <= 0 || is_equality(cut.function)) {
        continue;
      }
      const double share = cut.multiplier / totals[cut.function];
      gradients.col(cut.function) += share * (cut.gradient - anchor.at.gradients.col(cut.function));
      error += share * (cut.function == 0 ? 1 : proposal.multipliers[cut.function - 1]) *
               error_of(cut, anchor);
      const auto [position, added] = positions.emplace(cut.x.get(), proposal.witnesses.size());
      if (added) {
        proposal.witnesses.push_back({*cut.x, Vector::Zero(totals.size())});
      }
      proposal.witnesses[position->second].weights[cut.function] = share;
    }
    proposal.residuals = kkt_residuals(shape_, landscape_.projector(), anchor.x,
                                       proposal.multipliers, anchor.at.values, gradients);
    proposal.residuals.complementarity += error;
    anchor.multipliers = proposal.blocked ? anchor.multipliers : proposal.multipliers;
  }

  Landscape& landscape_;
  const Shape& shape_;
  Solver& solver_;
  LiftedDomain domain_;
  std::vector<Cut> cuts_;
  Vector weights_;
  Vector bends_ = Vector::Zero(shape_.function_count());  ///< half the moduli seen
  double proximal_ = 0;                                   ///< α
  double lift_ = 1;  ///< the objective's change for a unit of the extra variable
};

}  // namespace pmqs::pmqsopt

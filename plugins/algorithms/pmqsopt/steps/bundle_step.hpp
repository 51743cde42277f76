#pragma once

#include "pmqsopt/bundle/bundle.hpp"
#include "pmqsopt/bundle/cut_step.hpp"
#include "pmqsopt/bundle/variable_units.hpp"
#include "pmqsopt/steps/step.hpp"

namespace pmqs::pmqsopt {

/// Steps across kinks: a proximal bundle method. Each function's model is made of its
/// linearisations at several points. The weights of those cuts give the witnesses of stationarity.
class BundleStep final : public Step {
 public:
  using Step::Step;

  void begin() override {
    if (!std::exchange(has_sought_units_, true) && scaling_.units().size() == 0) {
      if (Vector units = variable_units(problem_, anchor_.x); units.size() > 0) {
        scaling_.set_units(std::move(units));
      }
    }
    scaling_.observe(anchor_);
    const double slope = scaling_.slopes()[0];
    natural_ = slope > 0 ? slope / scaling_.typical_length(anchor_.x) : 1;
    constexpr double with_blocks = 0.1;  // their cuts soon make a model that holds far off
    proximal_ = (block_count() > 1 ? with_blocks : 1) * natural_;
    merit_.weights = model_.merit().weights;
    is_begun_ = false;
  }

  Proposal propose(bool feasible) override {
    constexpr double safety = 2;   // of the merit's weights over |λ|, which jumps at a kink
    constexpr double decay = 0.7;  // slow, so that successive merits can be compared
    constexpr int most_refinements = 50;
    if (!is_begun_ || is_too_large()) {
      make_first_cuts();
    }
    const MeritFunction distance{shape_, scaling_.inverse_slopes(anchor_)};
    const CutStep::Weights weights{proximal_, anchor_.multipliers, penalties(distance.weights),
                                   merit_.weights};
    Proposal proposal;
    int refinements = 0;
    do {
      proposal.x = anchor_.x;
      is_inexact_ = !cut_step_.take(functions_, scaling_.units(), weights, proposal.x);
    } while (++refinements <= most_refinements && refine_common_functions(proposal.x));
    proposal.multipliers.resize(shape_.constraint_count());
    for (Index i = 0; i < proposal.multipliers.size(); ++i) {
      proposal.multipliers[i] = functions_[i + 1].multiplier;
    }
    const Vector models = models_at(proposal.x);
    const double unmet = distance.weights.dot(
        (proposal.multipliers - weights.multipliers).cwiseAbs().cwiseQuotient(weights.penalties));
    const double most_left = Proposal::most_left * distance.penalty(anchor_.at.values);
    proposal.blocked = !feasible && distance.penalty(models) > most_left && unmet > most_left;

    Matrix gradients = anchor_.at.gradients;
    bundle_.aggregate(gradients, proposal);
    proposal.residuals =
        scaling_.residuals(problem_.projector(), anchor_, proposal.multipliers, gradients);
    proposal.residuals.complementarity += bundle_.weighted_errors();
    if (is_inexact_) {  // the step's promise then bounds nothing, so the slope must
      proposal.residuals.complementarity +=
          proposal.residuals.stationarity * scaling_.typical_length(anchor_.x);
    }
    anchor_.multipliers = proposal.blocked ? anchor_.multipliers : proposal.multipliers;
    merit_.weights = (safety * proposal.multipliers.cwiseAbs()).cwiseMax(decay * merit_.weights);
    proposal.gain = merit_(anchor_.at.values) - merit_(models);
    return proposal;
  }

  /// Evaluates the proposal, and adds its cuts. A serious step moves the anchor; a null one does
  /// not. If a null step's cuts leave the proposal standing, a nearer point is tried.
  Outcome take() override {
    constexpr double serious_share = 0.1;  // of the promise, as is usual for bundle methods
    constexpr double after_miss = 10;      // on α; there is no new cut
    constexpr double shortening = 0.25;
    constexpr int most_shortenings = 5;
    Anchor trial{proposal_.x, proposal_.multipliers, anchor_.at};
    EvaluationBuffer blocks{Shape{}};
    const auto is_finite_at = [&](double share) {
      if (share < 1) {
        trial.x = anchor_.x + share * (proposal_.x - anchor_.x);
      }
      return problem_.stays_finite(
          [&] { blocks = problem_.evaluate_in_blocks(trial, block_count()); });
    };
    const double noise = merit_.rounding_error(anchor_);
    // No α keeps a variable off a bound that it is very near, but half a step does.
    double share = is_finite_at(1) ? 1 : 0.5;
    for (int count = 0; share == 1 || is_finite_at(share); ++count) {
      const double promised = share * proposal_.gain;
      const double gained = merit_(anchor_.at.values) - merit_(trial.at.values);
      const bool serious =
          gained >= serious_share * promised && gained > -noise && problem_.is_in_funnel(trial);
      bundle_.add(trial, blocks, serious);
      if (serious) {
        if (gained > noise) {
          problem_.note_progress();
        }
        std::swap(anchor_, trial);
      } else if (promised > noise && count < most_shortenings && proposal_stands() &&
                 problem_.can_afford(2 * samples_.size())) {
        share *= shortening;
        continue;
      }
      adapt_proximal(promised, gained, serious && share == 1);
      return Outcome::taken;
    }
    proximal_ *= after_miss;
    return Outcome::taken;
  }

  void keep_state(State& state) override {
    state(bundle_, cut_step_, merit_.weights, proximal_, is_inexact_, natural_, is_begun_,
          has_sought_units_);
  }

 private:
  [[nodiscard]] Vector models_at(const Vector& x) const {
    const Vector step = x - anchor_.x;
    Vector models(shape_.function_count());
    for (Index i = 0; i < models.size(); ++i) {
      models[i] = functions_[i].value + functions_[i].change_at(step);
    }
    return models;
  }

  /// Whether the models still promise nearly as much, so that the next step would repeat this one.
  /// A non-convex function's distant cuts are lowered, and an equality gets no new cut.
  [[nodiscard]] bool proposal_stands() const {
    constexpr double nearly = 0.9;
    return merit_(anchor_.at.values) - merit_(models_at(proposal_.x)) > nearly * proposal_.gain;
  }

  void adapt_proximal(double promised, double gained, bool took_whole_step) {
    constexpr double trusted_share = 0.5;  // the model is good, and the next step twice as long
    constexpr double after_rise = 1.3;     // slight, since the new cut mends the model
    constexpr double after_inexact = 4;
    constexpr double negligible = 1e-5;  // of the objective; longer steps then find the witnesses
    constexpr double least = 1e-6;       // of the natural α
    if (took_whole_step && gained >= trusted_share * promised) {
      proximal_ /= 2;
    } else if (gained < -promised) {
      proximal_ *= after_rise;
    }
    if (is_inexact_ || promised <= 0) {
      proximal_ = std::min(after_inexact * proximal_, std::max(proximal_, natural_));
    } else if (promised < negligible * scaling_.objective_size(anchor_)) {
      proximal_ /= 2;
    }
    proximal_ = std::max(proximal_, least * natural_);
  }

  /// With the deterministic part; 1 for none. More blocks save passes, but each takes a call of the
  /// oracle and some pivots of the subproblem.
  [[nodiscard]] Index block_count() const {
    constexpr double most_blocks = 32;
    constexpr double most_entries = 1 << 20;  // of the blocks' gradients
    constexpr double fewest_samples = 8;      // in a block
    if (!samples_.is_exact() || problem_.seeks_feasibility()) {
      return 1;
    }
    const auto size = static_cast<double>(samples_.size());
    const double calls = shape_.call_cost * static_cast<double>(shape_.strata.size());
    const double entries = static_cast<double>(shape_.dimension * shape_.function_count());
    const double count =
        std::min({most_blocks, size / std::max(fewest_samples, calls / 2), most_entries / entries});
    return count < 2 ? 1 : 1 + static_cast<Index>(count);
  }

  /// The active cuts, their points and the idle ones are each as large.
  [[nodiscard]] bool is_too_large() const {
    constexpr Index most_entries = 1 << 24;
    constexpr Index fewest_cuts = 100;
    return bundle_.kink_count() > std::max(fewest_cuts, most_entries / shape_.dimension);
  }

  void make_first_cuts() {
    Anchor same = anchor_;
    bundle_.begin(anchor_, block_count() == 1 ? anchor_.at
                                              : problem_.evaluate_in_blocks(same, block_count()));
    is_begun_ = true;
  }

  /// A penalty such as ‖x‖₁ needs as many cuts as it has kinks, but one sample gives each. Returns
  /// whether the models of such functions were poor at x, and have got a cut there.
  bool refine_common_functions(const Vector& x) {
    constexpr double poor = 0.3;  // an error of so much of the promised gain
    constexpr std::uint64_t unused_draw = std::uint64_t{1} << 60U;
    const Vector step = x - anchor_.x;
    std::vector<Index> chosen;
    for (Index i = 0; i < shape_.function_count(); ++i) {
      if (functions_[i].multiplier > 0 && bundle_.is_common(i)) {
        chosen.push_back(i);
      }
    }
    EvaluationBuffer at(shape_);
    const std::vector<std::int64_t> sizes = samples_.equal_sizes(1);
    if (chosen.empty() || !problem_.stays_finite([&] {
          samples_.estimator().estimate(x, {unused_draw, sizes}, at.view());
        })) {
      return false;
    }
    double error = 0;
    for (const Index i : chosen) {
      const CutFunction& function = functions_[i];
      error += function.multiplier *
               (at.values[i] - bundle_.value_at_anchor(i) - function.change_at(step));
    }
    const double promised =
        proximal_ * std::pow(scaling_.length_of(step), 2) + bundle_.weighted_errors();
    if (!(error > poor * promised + merit_.rounding_error(anchor_))) {
      return false;
    }
    bundle_.add_common(x, at, chosen);
    return true;
  }

  [[nodiscard]] Vector penalties(const Vector& inverse_slopes) const {
    constexpr double stiffness = 1e9;  // σ ‖gradient‖² / α, so that each model holds
    return stiffness * std::max(proximal_, natural_) * inverse_slopes.cwiseAbs2();
  }

  Bundle bundle_{problem_};
  std::vector<CutFunction>& functions_ = bundle_.functions();
  CutStep cut_step_{host_};
  MeritFunction merit_{shape_};
  double proximal_ = 0;      ///< α
  double natural_ = 1;       ///< the α of a gradient step as long as x
  bool is_inexact_ = false;  ///< the last subproblem
  bool is_begun_ = false;
  bool has_sought_units_ = false;
};

}  // namespace pmqs::pmqsopt

#pragma once

#include "../bundle/bundle.hpp"
#include "../bundle/domain_cuts.hpp"
#include "../bundle/variable_units.hpp"
#include "step.hpp"

namespace pmqs::pmqsopt {

/// Steps across kinks: a proximal bundle method. Each function's model is made of its
/// linearisations at several points. The weights of those cuts give the witnesses of stationarity.
class BundleStep final : public Step {
 public:
  explicit BundleStep(Workspace& work) : Step(work) {
    subproblem_.check_limits = [this] { host_.check_limits(); };
  }

  void begin() override {
    if (!std::exchange(has_units_, true) && scaling_.units().size() == 0) {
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
    constexpr double margin = 2;   // of the merit's weights over |λ|, which jumps at a kink
    constexpr double decay = 0.7;  // slow, so that successive merits can be compared
    constexpr int most_refinements = 50;
    if (!is_begun_ || is_too_large()) {
      make_first_cuts();
    }
    const MeritFunction distance{shape_, scaling_.inverse_slopes(anchor_)};
    Proposal proposal;
    proposal.x = solve_subproblem(distance.weights);
    for (int cuts = 0; cuts < most_refinements && refine_common_functions(proposal.x); ++cuts) {
      proposal.x = solve_subproblem(distance.weights);
    }
    is_inexact_ = domain_.is_cut_short();
    proposal.multipliers.resize(shape_.constraint_count());
    Vector models(shape_.function_count());
    const Vector step = proposal.x - anchor_.x;
    double unmet = 0;
    for (Index i = 0; i < models.size(); ++i) {
      models[i] = subproblem_.functions[i].model_at(step);
      if (i > 0) {
        const CutFunction& function = subproblem_.functions[i];
        proposal.multipliers[i - 1] = function.multiplier;
        unmet += distance.weights[i - 1] * function.softness *
                 std::abs(function.multiplier - function.prior);
      }
    }
    const double most_left = Proposal::most_left * distance.penalty(anchor_.at.values);
    proposal.blocked = !feasible && distance.penalty(models) > most_left && unmet > most_left;

    Matrix gradients = anchor_.at.gradients;
    const double error = bundle_.aggregate(gradients, proposal);
    proposal.residuals =
        scaling_.residuals(problem_.projector(), anchor_, proposal.multipliers, gradients);
    proposal.residuals.complementarity += error;
    anchor_.multipliers = proposal.blocked ? anchor_.multipliers : proposal.multipliers;
    merit_.weights = (margin * proposal.multipliers.cwiseAbs()).cwiseMax(decay * merit_.weights);
    proposal.gain = merit_(anchor_.at.values) - merit_(models);
    return proposal;
  }

  /// Evaluates the proposal, and adds its cuts. A serious step moves the anchor; a null one does
  /// not.
  Outcome take() override {
    constexpr double serious_share = 0.1;  // of the promise, as is usual for bundle methods
    constexpr double after_miss = 10;      // on α; there is no new cut
    Anchor trial{proposal_.x, proposal_.multipliers, anchor_.at};
    EvaluationBuffer blocks{Shape{}};
    const auto is_finite = [&] {
      return problem_.stays_finite(
          [&] { blocks = problem_.evaluate_in_blocks(trial, block_count()); });
    };
    // No α keeps a variable off a bound that it is very near, but half a step does.
    double share = 1;
    if (!is_finite()) {
      share = 0.5;
      trial.x = anchor_.x + share * (proposal_.x - anchor_.x);
    }
    if (share < 1 && !is_finite()) {
      proximal_ *= after_miss;
      return Outcome::taken;
    }
    const double promised = share * proposal_.gain;
    const double gained = merit_(anchor_.at.values) - merit_(trial.at.values);
    const double noise = merit_.rounding_error(anchor_);
    const bool serious =
        gained >= serious_share * promised && gained > -noise && problem_.is_in_funnel(trial);
    bundle_.add(trial, blocks, serious);
    if (serious) {
      if (gained > noise) {
        problem_.note_progress();
      }
      std::swap(anchor_, trial);
    }
    adapt_proximal(promised, gained, serious && share == 1);
    return Outcome::taken;
  }

  void keep_state(State& state) override {
    state(bundle_, domain_, merit_.weights, proximal_, is_inexact_, natural_, is_begun_,
          has_units_);
  }

 private:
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
    return subproblem_.active_count() > std::max(fewest_cuts, most_entries / shape_.dimension);
  }

  void make_first_cuts() {
    Anchor same = anchor_;
    subproblem_.units = scaling_.units();
    bundle_.begin(anchor_, block_count() == 1 ? anchor_.at
                                              : problem_.evaluate_in_blocks(same, block_count()));
    domain_.begin(subproblem_, anchor_.x);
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
      if (subproblem_.functions[i].multiplier > 0 && bundle_.is_common(i)) {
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
      const CutFunction& function = subproblem_.functions[i];
      error += function.multiplier * (at.values[i] - bundle_.value_at_anchor(i) -
                                      (function.model_at(step) - function.value));
    }
    if (!(error > poor * subproblem_.promised_gain() + merit_.rounding_error(anchor_))) {
      return false;
    }
    bundle_.add_common(x, at, chosen);
    return true;
  }

  Vector solve_subproblem(const Vector& inverse_slopes) {
    constexpr double stiffness = 1e9;         // σ ‖gradient‖² / α, so that each model holds
    constexpr double domain_stiffness = 1e4;  // times that, so that X0 wins a conflict
    constexpr double accuracy = 0.05;         // of the promised gain
    const double softness = 1 / (stiffness * std::max(proximal_, natural_));
    for (Index i = 0; i < inverse_slopes.size(); ++i) {
      subproblem_.functions[i + 1].price = merit_.weights[i];
      subproblem_.functions[i + 1].prior = anchor_.multipliers[i];
      subproblem_.functions[i + 1].softness = softness / std::pow(inverse_slopes[i], 2);
    }
    const Vector& slopes = scaling_.slopes();
    const double slope = slopes[0] + merit_.weights.dot(slopes.tail(merit_.weights.size()));
    subproblem_.units = scaling_.units();
    return domain_.solve(subproblem_, anchor_.x,
                         {proximal_, softness / domain_stiffness, accuracy, std::max(slope, tiny)});
  }

  Bundle bundle_{shape_};
  CutSubproblem& subproblem_ = bundle_.subproblem();
  DomainCuts domain_{problem_.projector(), host_.provides("projector.separable")};
  MeritFunction merit_{shape_};
  double proximal_ = 0;      ///< α
  double natural_ = 1;       ///< the α of a gradient step as long as x
  bool is_inexact_ = false;  ///< the last subproblem
  bool is_begun_ = false;
  bool has_units_ = false;
};

}  // namespace pmqs::pmqsopt

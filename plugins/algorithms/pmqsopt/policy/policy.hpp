// Which kind of step the schedule `auto` takes next, and why. Nothing else chooses.
//
// An anchor is a point at which all the samples are evaluated; all but stochastic steps lead from
// one to the next. A turn is the time that a kind of step gets to halve the residuals.
#pragma once

#include "pmqsopt/policy/facts.hpp"
#include "pmqsopt/policy/phase.hpp"

namespace pmqs::pmqsopt {
namespace policy {

inline constexpr double fewest_samples = 1000;  ///< below this a pass is as quick as small batches
inline constexpr double trial_passes = 50;      ///< in which anchors can show that they pay

/// At most 100 passes, which are too few exact steps to train a network.
inline bool is_budget_scant(const Facts& f) { return f.budget <= 100 * f.samples; }

/// With fewer variables, a quasi-Newton matrix soon learns the curvature.
inline bool suits_stochastic_steps(const Facts& f) {
  return !f.has_stream && !f.has_linear_rows && f.variables >= 50 &&
         f.samples >= (is_budget_scant(f) ? 256 : fewest_samples);
}

/// Only a linear model knows its modulus. And stochastic steps cannot give a KKT point if the
/// answer is provisional, since no exact steps follow them then.
inline bool may_be_network(const Facts& f) {
  return suits_stochastic_steps(f) && f.budget > 5 * f.pass && !f.declares_modulus &&
         !(f.is_provisional && f.wants_kkt_point);
}

/// Without weighted gradients it may well be a linear model, so anchors get the first try.
inline bool tries_anchors_first(const Facts& f) {
  return !f.has_weighted_gradients && !is_budget_scant(f) && !f.is_provisional;
}

inline Decision smooth_steps(const Facts& f) {
  if (f.has_second_order_model) {
    return {Phase::exact, "With the problem's Hessians, these are Newton steps."};
  }
  if (f.has_linear_rows) {
    return {Phase::exact, "On a polyhedron, a step on a small batch would cost as much."};
  }
  if (f.samples < fewest_samples) {
    return {Phase::exact, "With under 1,000 samples, a pass is as quick as an epoch."};
  }
  if (f.moves < 2) {
    return {Phase::exact, "An epoch measures its noise along two earlier moves."};
  }
  return {Phase::epochs, "With 1,000 samples or more, small batches save passes."};
}

inline Decision descent(const Facts& f) {
  return f.is_piecewise_linear
             ? Decision{Phase::bundle, "The functions have kinks, which cuts describe."}
             : smooth_steps(f);
}

/// Whether a small gain ends the steps, however long the next would be. Newton's gain does not
/// depend on the units, and the weight of a classifier's rare level may drift far at no gain.
inline bool trusts_gain(const Facts& f) { return f.has_second_order_model && f.is_provisional; }

/// Newton steps would fit the noise of a smaller one. A classifier's table has rare levels, which
/// any subsample misses, so there they begin with all rows. So do steps on a polyhedron, whose cost
/// is mostly that of the subproblem.
inline double smallest_subsample(const Facts& f) {
  if (f.has_linear_rows) {
    return f.samples;
  }
  return !f.has_second_order_model ? 0 : f.is_provisional ? f.samples : 8 * f.variables;
}

/// From a cold start, finite data begins as a subsample if 256 rows of each stratum are under a
/// sixth of it. Kinks are tested at the first anchor, so at the start this only stands for "not
/// stochastic".
inline Decision first_anchored_phase(const Facts& f) {
  return f.is_subsample && !f.is_piecewise_linear
             ? Decision{Phase::warm_up, "Subsamples of large data give a cheap first answer."}
             : descent(f);
}

inline Decision stochastic_if_network(const Facts& f, Decision otherwise) {
  if (!f.curves_downwards) {
    return {Phase::curvature_test, "It may be a network."};
  }
  return *f.curves_downwards
             ? Decision{Phase::stochastic, "The objective curves downwards, as a network's does."}
             : otherwise;
}

/// Only stages can bound the gap, so they are kept for a user who asks for an accuracy, and for a
/// problem that they can solve in good time.
inline bool may_be_stream_of_network(const Facts& f) {
  return !f.wants_kkt_point && !f.has_linear_rows && !f.declares_modulus &&
         f.variables >= (f.has_weighted_gradients ? 50 : 200);
}

inline Decision first_phase(const Facts& f) {
  if (f.has_training_mode && !(f.has_stream && f.wants_kkt_point)) {
    return {Phase::stochastic, "Only these steps use the problem's training mode."};
  }
  if (f.has_stream && may_be_stream_of_network(f)) {
    return stochastic_if_network(f, first_anchored_phase(f));
  }
  if (suits_stochastic_steps(f) && f.budget <= 5 * f.pass && !f.is_warm) {
    return {Phase::stochastic, "Five passes or fewer leave too few steps between anchors."};
  }
  return may_be_network(f) && !tries_anchors_first(f)
             ? stochastic_if_network(f, first_anchored_phase(f))
             : first_anchored_phase(f);
}

/// Exact steps would undo what a training mode is for, and with over 20,000 entries in the
/// gradients they take too long.
inline Decision after_stochastic_steps(const Facts& f) {
  const bool pays = f.wants_kkt_point || f.variables * f.functions <= 20000;
  return pays && !f.has_training_mode && !f.is_provisional &&
                 f.budget_left >= trial_passes * f.samples
             ? Decision{Phase::exact, "Exact steps may reach a KKT point from here."}
             : Decision{};
}

inline Decision after_slow_turn(const Facts& f, Phase current) {
  constexpr double slow_fall = 1e-4;
  constexpr double steady_fall = 1e-6;
  if (current == Phase::epochs) {
    return {Phase::exact, "Epochs no longer halve the residuals."};
  }
  // Surrogates that are yet to be corrected are smooth.
  if (current == Phase::exact && f.full_steps < 0.5 && f.fall < slow_fall && !f.is_provisional) {
    return {Phase::bundle, "Exact steps keep being cut short, as at a kink."};
  }
  if (current == Phase::bundle && f.fall > steady_fall &&
      (f.fall < slow_fall || f.is_piecewise_linear)) {
    return {Phase::bundle, "The cuts still gain."};
  }
  return smooth_steps(f);
}

/// The first check that comes after `current` and may pay. In a model of data, flat directions and
/// symmetries come from the columns. A warm start has been through the checks already.
inline Decision next_check(const Facts& f, Phase current) {
  const bool is_small = f.samples * f.variables * f.functions <= 1e6;  // a pass takes a millisecond
  const bool is_thorough = is_small && !f.is_warm && !f.is_model;
  const bool may_be_saddle = f.is_at_start ? !f.is_warm || !f.has_gradient : is_thorough;
  if (f.was_renewed) {
    return {};
  }
  if (current < Phase::flat_direction_check && is_thorough && !f.has_stream) {
    return {Phase::flat_direction_check, "A slope within the tolerance may still lead far down."};
  }
  if (current < Phase::saddle_check && may_be_saddle && !f.declares_convexity) {
    return {Phase::saddle_check, "A start that stays, or a symmetry, may be a saddle."};
  }
  if (current < Phase::second_solve && is_small && f.samples >= 100 && !f.is_warm &&
      !f.declares_convexity && !f.has_stream) {
    return {Phase::second_solve, "On little data, a few samples can make a poor local minimum."};
  }
  return {};
}

}  // namespace policy

/// `Phase::none` ends the run, or after `slow_start` leaves it as it is.
inline Decision next_phase(const Facts& f, Phase current, Event event) {
  switch (event) {
    case Event::start:
      return policy::first_phase(f);
    case Event::first_anchor:
      return policy::first_anchored_phase(f);
    case Event::restart:
    case Event::second_move:
      return policy::descent(f);
    case Event::epoch_declined:
      return {Phase::exact, "An epoch would not pay here."};
    case Event::not_finite:
      return {Phase::exact, "Only a line search can shorten a step until it is finite."};
    case Event::no_descent:
      return {Phase::bundle, "No length of step descends, as at a kink."};
    case Event::slow_turn:
      return policy::after_slow_turn(f, current);
    case Event::blocked:
      return {Phase::restoring, "No step can meet the models of the constraints."};
    case Event::slow_start:
      return policy::may_be_network(f) && policy::tries_anchors_first(f)
                 ? policy::stochastic_if_network(f, {})
                 : Decision{};
    case Event::stochastic_end:
      return policy::after_stochastic_steps(f);
    case Event::converged:
      return policy::next_check(f, current);
    case Event::refuted:
      return {current, "A check has found a lower point."};
    case Event::sample_solved:
      return {Phase::sampling, "The samples so far do not settle the answer."};
  }
  return {};
}

}  // namespace pmqs::pmqsopt

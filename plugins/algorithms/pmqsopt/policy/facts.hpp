#pragma once

#include <limits>
#include <optional>

namespace pmqs::pmqsopt {

/// What is known of the problem, of the budget and of the run so far. Work is in evaluations.
struct Facts {
  double variables = 1;
  double functions = 1;  ///< the objective and the constraints
  double samples = 1;    ///< of all strata, or of the part of them that the steps work on
  bool has_stream = false;
  bool has_training_mode = false;  ///< as with dropout
  bool has_weighted_gradients = false;
  bool declares_modulus = false;  ///< of its objective, as the built-in linear models do
  bool declares_convexity = false;
  bool is_model = false;                ///< it trains a classifier
  bool has_second_order_model = false;  ///< the run's `hessian` uses the problem's own Hessians
  bool has_linear_rows = false;  ///< X0 is a polyhedron, so each step solves a quadratic programme

  double pass = 1;                                          ///< what the user counts as one
  double budget = std::numeric_limits<double>::infinity();  ///< `stop.passes` or `stop.samples`
  double budget_left = budget;
  bool is_warm = false;          ///< the start is the answer to a similar problem
  bool is_provisional = false;   ///< the problem may yet change its functions, as a classifier does
  bool wants_kkt_point = false;  ///< `stop.tolerance` is below 1e-5, or a stream has a `gap`

  /// The objective does, as a network's. Unset if untested.
  std::optional<bool> curves_downwards = {};
  bool is_piecewise_linear = false;  ///< a few small batches have shown that
  /// Finite data begins as a subsample, of 256 rows of each stratum, if that is under a sixth of
  /// it.
  bool is_subsample = false;
  int moves = 0;             ///< from anchor to anchor
  bool is_at_start = false;  ///< no step has left it
  bool has_gradient = true;  ///< the objective's has not always been 0
  bool was_renewed = false;  ///< the problem has changed its functions

  // Of the turn that has just ended.
  double fall = 0;        ///< of the merit function, as a share of the objective's size
  double full_steps = 1;  ///< that no line search shortened, for each pass of the turn
};

}  // namespace pmqs::pmqsopt

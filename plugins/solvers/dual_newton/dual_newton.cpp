#include <cmath>
#include <vector>

#include "closed_form.hpp"
#include "dual_function.hpp"
#include "low_rank_newton.hpp"
#include "newton_system.hpp"
#include "pmqs/export.hpp"

namespace pmqs {
namespace {

using dual::DualFunction;
using dual::DualPoint;

/// Finds the saddle point of the dual function: a maximum over the multipliers and the positive
/// rank-one terms of Σ₀, inside a minimum over its negative ones, if there are any.
class DualNewton final : public Solver {
 public:
  DualNewton(const Options& options, Host& host)
      : closed_form_(host.provides("projector.separable")),
        dual_(host.provides("projector.separable")),
        tolerance_(options["tolerance"].number()),
        max_iterations_(options["max_iterations"].integer()),
        is_free_(host.provides("projector.free")),
        low_rank_(host, tolerance_, max_iterations_) {}

  SolveReport solve(const Subproblem& subproblem, VectorOut x, VectorOut multipliers) override {
    if (closed_form_.solve(subproblem, x, multipliers)) {
      return {1, true};
    }
    if (is_free_ && dual::LowRankNewton::suits(subproblem)) {
      const SolveReport report = low_rank_.solve(subproblem, x, multipliers);
      if (!all_finite(x) || closed_form_.stays_put(subproblem.domain, x)) {  // X0 may differ
        return report;
      }
    }
    iterations_ = 0;
    dual_.bind(subproblem);
    system_.forget();
    const bool converged = dual_.start(point_) && maximise() && minimise();
    x = point_.x;
    multipliers = point_.y.head(multipliers.size());
    return {iterations_, converged};
  }

 private:
  static constexpr double sufficient_gain = 1e-4;
  static constexpr int most_halvings = 80;

  bool maximise() {
    while (true) {
      select_unknowns(false);
      if (dual_.is_stationary(point_, unknowns_, tolerance_)) {
        return true;
      }
      if (++iterations_ > max_iterations_) {
        return false;
      }
      system_.solve(dual_, point_, unknowns_, direction_);
      if (!ascend()) {
        return false;
      }
    }
  }

  /// A projected line search. It tries the step that takes the first multiplier to zero as well.
  bool ascend() {
    double to_boundary = infinity;
    for (const Index j : unknowns_) {
      if (dual_.is_bounded(j) && direction_[j] < 0) {
        to_boundary = std::min(to_boundary, -point_.y[j] / direction_[j] * (1 + 1e-14));
      }
    }
    double length = 1;
    for (int halving = 0; halving < most_halvings; ++halving) {
      if (dual_.move(point_, length, direction_, trial_)) {
        const double promised = point_.slope.dot(trial_.y - point_.y);
        if (promised > 0 &&
            trial_.value >= point_.value + sufficient_gain * promised - dual_.noise(trial_)) {
          std::swap(point_, trial_);
          return true;
        }
      }
      const bool passes_boundary =
          length > to_boundary && (length / 2 < to_boundary || halving >= 8);
      length = passes_boundary ? to_boundary : length / 2;
    }
    return false;
  }

  /// The maximum is convex in the remaining unknowns. Its Newton step is that of the whole system.
  bool minimise() {
    while (dual_.has_negative_terms()) {
      select_unknowns(true);
      if (dual_.is_stationary(point_, unknowns_, tolerance_)) {
        break;
      }
      if (++iterations_ > max_iterations_) {
        return false;
      }
      system_.solve(dual_, point_, unknowns_, descent_);
      if (!descend()) {
        return false;
      }
    }
    return true;
  }

  bool descend() {
    origin_ = point_;
    const double promised = std::min(origin_.slope.dot(descent_), 0.0);
    double length = 1;
    for (int halving = 0; halving < most_halvings; ++halving, length /= 2) {
      if (dual_.move(origin_, length, descent_, point_) && maximise() &&
          point_.value <=
              origin_.value + sufficient_gain * length * promised + dual_.noise(point_)) {
        return true;
      }
    }
    point_ = origin_;
    return false;
  }

  /// Those not held at zero, with the negative terms last.
  void select_unknowns(bool with_negative_terms) {
    unknowns_.clear();
    unknowns_.reserve(dual_.size());
    for (Index j = 0; j < dual_.size(); ++j) {
      if (dual_.weight(j) > 0 && (!dual_.is_bounded(j) || point_.y[j] > 0 || point_.slope[j] > 0)) {
        unknowns_.push_back(j);
      }
    }
    for (Index j = 0; with_negative_terms && j < dual_.size(); ++j) {
      if (dual_.weight(j) < 0) {
        unknowns_.push_back(j);
      }
    }
  }

  dual::ClosedForm closed_form_;
  DualFunction dual_;
  dual::NewtonSystem system_;
  double tolerance_;
  std::int64_t max_iterations_;
  bool is_free_;
  dual::LowRankNewton low_rank_;
  std::int64_t iterations_ = 0;
  DualPoint point_;
  DualPoint trial_;
  DualPoint origin_;
  std::vector<Index> unknowns_;
  Vector direction_;
  Vector descent_;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::DualNewton)

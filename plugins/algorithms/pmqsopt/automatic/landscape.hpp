#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "pmqs/error.hpp"
#include "pmqs/residuals.hpp"
#include "population.hpp"

namespace pmqs::pmqsopt {

/// The functions that a descent works on, and the sizes that it has seen of them. Those sizes make
/// the steps and the tests independent of the functions' units.
class Landscape {
 public:
  /// With `violation_weights`, the objective is ½ Σ (weight_i · violation_i)² and nothing
  /// constrains.
  Landscape(Population& population, Projector& projector, Vector origin,
            Vector violation_weights = {})
      : population_(population),
        projector_(projector),
        origin_(std::move(origin)),
        violation_weights_(std::move(violation_weights)),
        slopes_(Vector::Zero(shape().function_count())),
        sizes_(slopes_) {}

  [[nodiscard]] const Shape& shape() const { return population_.shape(); }
  [[nodiscard]] Population& population() const { return population_; }
  [[nodiscard]] Projector& projector() const { return projector_; }
  [[nodiscard]] bool seeks_feasibility() const { return violation_weights_.size() > 0; }

  /// Moves the inequalities outwards, all by one distance, so far that the objective should fall by
  /// half its size. `tighten` undoes it.
  void relax(const Anchor& anchor) {
    slack_ = inverse_slopes(anchor).cwiseInverse();
    for (Index i = 0; i < slack_.size(); ++i) {
      slack_[i] = shape().constraints[i].equality ? 0 : slack_[i];
    }
    const double price = anchor.multipliers.dot(slack_);
    slack_ *= price > 0 ? std::min(objective_size(anchor) / (2 * price), reach(anchor.x)) : 0;
  }
  void tighten() { slack_.resize(0); }

  void evaluate(Anchor& anchor) const {
    population_.evaluate(anchor.x, anchor.at);
    anchor.at.values.tail(slack_.size()) -= slack_;
    if (!seeks_feasibility()) {
      return;
    }
    auto& [values, gradients] = anchor.at;
    values[0] = 0;
    gradients.col(0).setZero();
    for (Index i = 0; i < shape().constraint_count(); ++i) {
      const double scaled =
          violation_weights_[i] * std::copysign(violation(anchor, i), values[i + 1]);
      values[0] += scaled * scaled / 2;
      gradients.col(0) += (scaled * violation_weights_[i]) * gradients.col(i + 1);
    }
    values.tail(shape().constraint_count()).setZero();
    gradients.rightCols(shape().constraint_count()).setZero();
  }

  /// Runs `trial`, which may go where the problem overflows or is not defined. Returns false then,
  /// unless that keeps happening without progress: it is the problem's fault, and the error passes.
  template <class Trial>
  bool survives(const Trial& trial) {
    try {
      trial();
      misses_ = std::max(misses_ - 0.25, 0.0);
      return true;
    } catch (const Error& fault) {
      if (fault.status() != PMQS_NOT_FINITE || ++misses_ > most_misses) {
        throw;
      }
      return false;
    }
  }

  /// A step has lowered the merit, so the misses before it did no harm.
  void note_progress() { misses_ = 0; }

  /// Returns false for a trial point that is not finite.
  bool try_evaluate(Anchor& anchor) {
    return survives([&] { evaluate(anchor); });
  }

  /// Evaluates the point or, if that is not finite, one on the way to `refuge`, or at last that.
  void evaluate_or_retreat(Anchor& anchor, const Vector& refuge) {
    const Vector offset = anchor.x - refuge;
    for (const double share : {0.9, 0.5, 0.1, 0.01, 0.0}) {
      if (anchor.x == refuge) {
        break;
      }
      if (try_evaluate(anchor)) {
        return;
      }
      anchor.x = refuge + share * offset;
    }
    evaluate(anchor);
  }

  [[nodiscard]] bool is_below_ceiling(const Anchor& anchor) const {
    return weighted_violation(anchor.at.values, ceiling_weights_) <= 1;
  }

  /// Bars trial points that are half as violated as this one, or more. `lift_ceiling` undoes it.
  void lower_ceiling(const Anchor& anchor) {
    ceiling_weights_ = inverse_slopes(anchor);
    ceiling_weights_ *=
        2 / std::max(weighted_violation(anchor.at.values, ceiling_weights_), 1e-100);
  }
  void lift_ceiling() { ceiling_weights_.resize(0); }

  void note_sizes(const Anchor& anchor) {
    slopes_ = slopes_.cwiseMax(anchor.at.gradients.colwise().norm().transpose());
    sizes_ = sizes_.cwiseMax(anchor.at.values.cwiseAbs());
    lowest_ = std::min(lowest_, anchor.objective());
    highest_ = std::max(highest_, anchor.objective());
  }

  /// The largest gradient norm, and the largest absolute value, seen of each function.
  [[nodiscard]] const Vector& slopes() const { return slopes_; }
  [[nodiscard]] const Vector& sizes() const { return sizes_; }

  [[nodiscard]] double objective_range() const { return highest_ - lowest_; }
  [[nodiscard]] double objective_size(const Anchor& anchor) const {
    return std::max(std::abs(anchor.objective()), 1e-3 * std::min(objective_range(), 1.0));
  }

  /// The tolerance, made tighter for a function in small units.
  [[nodiscard]] double limit(Index function, double tolerance) const {
    return tolerance * (slopes_[function] > 0 ? std::min(1.0, 10 * slopes_[function]) : 1);
  }

  /// The largest violation over its limit: at most 1 for a feasible point.
  [[nodiscard]] double infeasibility(const Anchor& anchor, double tolerance) const {
    double largest = 0;
    for (Index i = 0; i < shape().constraint_count(); ++i) {
      largest = std::max(largest, violation(anchor, i) / limit(i + 1, tolerance));
    }
    return largest;
  }

  [[nodiscard]] const Vector& origin() const { return origin_; }
  [[nodiscard]] double distance_from_origin(VectorIn x) const { return (x - origin_).norm(); }

  /// A length that is typical at x.
  [[nodiscard]] double reach(VectorIn x) const {
    const double length = std::max(x.norm(), distance_from_origin(x));
    return length > 0 ? length : 1;
  }

  [[nodiscard]] double violation(const Anchor& anchor, Index i) const {
    return violation_of(shape().constraints[i], anchor.constraint(i));
  }

  /// Σ weight_i · violation_i, for the values of all functions.
  [[nodiscard]] double weighted_violation(VectorIn values, VectorIn weights) const {
    double sum = 0;
    for (Index i = 0; i < weights.size(); ++i) {
      sum += weights[i] * violation_of(shape().constraints[i], values[i + 1]);
    }
    return sum;
  }

  /// The exact penalty function.
  [[nodiscard]] double merit(VectorIn values, VectorIn weights) const {
    return values[0] + weighted_violation(values, weights);
  }

  /// The objective, with more added than the violations can have gained.
  [[nodiscard]] double penalised(const Anchor& anchor) const {
    return merit(anchor.at.values, 2 * anchor.multipliers.cwiseAbs());
  }

  /// A value of `penalised` below this is better than a converged anchor by more than its error.
  [[nodiscard]] double level_below(const Anchor& anchor, double tolerance) const {
    const Vector& multipliers = anchor.multipliers;
    return anchor.objective() + multipliers.dot(anchor.at.values.tail(multipliers.size())) -
           10 * tolerance * std::min(objective_size(anchor), objective_range()) -
           merit_noise(anchor, multipliers.cwiseAbs());
  }

  /// The rounding error of the merit.
  [[nodiscard]] static double merit_noise(const Anchor& anchor, VectorIn weights) {
    const Vector sizes =
        anchor.at.values.cwiseAbs() +
        anchor.at.gradients.cwiseAbs().transpose().lazyProduct(anchor.x.cwiseAbs());
    return 32 * std::numeric_limits<double>::epsilon() *
           (sizes[0] + weights.dot(sizes.tail(weights.size())));
  }

  /// 1/‖∇g_i‖ at the anchor: it turns a violation into a distance. A gradient that vanishes just
  /// here is replaced by a typical one.
  [[nodiscard]] Vector inverse_slopes(const Anchor& anchor) const {
    Vector inverses(shape().constraint_count());
    const double length = std::max(reach(anchor.x), 1.0);
    for (Index i = 0; i < inverses.size(); ++i) {
      double slope = std::max(anchor.at.gradients.col(i + 1).norm(), 1e-3 * slopes_[i + 1]);
      slope = slope > 1e-100 ? slope : std::abs(anchor.constraint(i)) / length;
      inverses[i] = slope > 1e-100 ? 1 / slope : 1;
    }
    return inverses;
  }

  [[nodiscard]] Residuals residuals(const Anchor& anchor, VectorIn multipliers) const {
    return kkt_residuals(shape(), projector_, anchor.x, multipliers, anchor.at.values,
                         anchor.at.gradients);
  }

  void keep_state(State& state) {
    state(origin_, violation_weights_, slack_, ceiling_weights_, slopes_, sizes_, lowest_, highest_,
          misses_);
  }

 private:
  static constexpr int most_misses = 40;

  Population& population_;
  Projector& projector_;
  Vector origin_;
  Vector violation_weights_;
  Vector slack_;
  Vector ceiling_weights_;
  Vector slopes_;
  Vector sizes_;
  double lowest_ = infinity;
  double highest_ = -infinity;
  double misses_ = 0;
};

}  // namespace pmqs::pmqsopt

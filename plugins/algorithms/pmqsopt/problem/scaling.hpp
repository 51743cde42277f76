#pragma once

#include "pmqs/algorithm.hpp"
#include "pmqsopt/problem/merit_function.hpp"

namespace pmqs::pmqsopt {

/// Replaces 0 as a divisor. Its square does not underflow.
inline constexpr double tiny = 1e-100;

/// A function whose size is within this factor below 1 leaves the tolerance as it is.
inline constexpr double tolerance_leeway = 10;

/// The sizes that a run has seen of x and of its functions. Steps and tests measure against them,
/// and so do not depend on the problem's units.
class Scaling {
 public:
  /// A quantity that vanishes just here counts as this share of what has been seen of it.
  static constexpr double least_share = 1e-3;

  Scaling(const Shape& shape, Vector origin, bool has_default_tolerance)
      : shape_(shape), origin_(std::move(origin)), may_loosen_(has_default_tolerance) {}

  void observe(const Anchor& anchor) {
    constexpr double least_terms = 1e-6;  // of slope · length, for terms that all vanish
    const auto& [values, gradients] = anchor.at;
    const double length = typical_length(anchor.x);
    lowest_ = std::min(lowest_, anchor.objective());
    highest_ = std::max(highest_, anchor.objective());
    sizes_ = sizes_.cwiseMax(values.cwiseAbs());
    for (Index k = 0; k < values.size(); ++k) {
      const double slope = slope_of(gradients.col(k));
      const double terms =
          k == 0 ? 0 : wide_sum(gradients.col(k).cwiseProduct(anchor.x).cwiseAbs());
      slopes_[k] = std::max(slopes_[k], slope);
      terms_[k] = std::max({terms_[k], sizes_[k], terms, least_terms * slope * length});
      local_[k] = k > 0 ? std::min(slope, terms) : slope;
    }
  }

  /// The largest gradient norm, and the largest absolute value, seen of each function.
  [[nodiscard]] const Vector& slopes() const { return slopes_; }
  [[nodiscard]] const Vector& sizes() const { return sizes_; }

  [[nodiscard]] double objective_range() const { return highest_ - lowest_; }
  [[nodiscard]] double objective_size(const Anchor& anchor) const {
    return std::max(std::abs(anchor.objective()), least_share * std::min(objective_range(), 1.0));
  }

  /// From now on a tolerance is not in the user's units, and so grows with large ones too.
  void make_relative() {
    widest_ = infinity;
    may_loosen_ = false;
  }
  /// Steps that go well gain digits quickly, so at first a default tolerance asks for four more
  /// than a large function's size calls for. This gives those up.
  void drop_spare_digits() { loosens_above_ = 1; }
  /// The objective's gradient vanishes at a free minimum, so only its value shows its size there. A
  /// constant would inflate that, so it counts only once no step helps any more.
  void measure_objective_by_value(const Anchor& anchor) {
    local_[0] = std::max(
        local_[0], std::min(std::abs(anchor.objective()) / typical_length(anchor.x), slopes_[0]));
  }

  /// On the stationarity for function 0, and else on that constraint's violation.
  ///
  /// It is tightened by the largest size seen, but loosened by the size at the last anchor, which a
  /// distant start cannot inflate.
  [[nodiscard]] double limit(Index function, double tolerance) const {
    const double slope = slopes_[function] > 0 ? slopes_[function] : infinity;
    const double size = function == 0 ? slope : std::min(slope, terms_[function]);
    return size > 0 && size < infinity
               ? tolerance * std::min(widest_, tolerance_leeway * size) * loosening(function)
               : tolerance;
  }
  /// On a change of the objective, if that has this size.
  [[nodiscard]] double objective_limit(double size, double tolerance) const {
    return tolerance * std::min(widest_, size) * loosening(0);
  }

  /// For the host's test, whose point and rounding may differ a little from the anchor's.
  [[nodiscard]] Tolerances tolerances(double tolerance) const {
    constexpr double room = 10;
    Tolerances all{tolerance * loosening(0),
                   objective_limit(sizes_[0] > 0 ? room * sizes_[0] : 1, tolerance),
                   Vector(shape_.constraint_count())};
    for (Index i = 0; i < all.constraints.size(); ++i) {
      all.constraints[i] = limit(i + 1, tolerance);
    }
    return all;
  }

  /// The KKT residuals, with a stationarity that is to be held against `limit`. On finite data it
  /// is α‖x − Π(x − ∇L/α)‖, where α scales with that limit. The host's α = 1 would weigh a distance
  /// from X0's edge against a slope in the objective's units.
  [[nodiscard]] Residuals residuals(Projector& projector, const Anchor& anchor,
                                    VectorIn multipliers, const Matrix& gradients) const {
    const double weight = shape_.has_stream() ? 1 : limit(0, 1);
    Vector gradient(anchor.x.size());
    lagrangian_gradient(gradients, multipliers, gradient);
    gradient /= weight;
    Residuals found =
        lagrangian_residuals(shape_, projector, anchor.x, multipliers, anchor.at.values, gradient);
    if (units_.size() > 0) {
      found.stationarity =
          gradient_mapping(projector, anchor.x, gradient).cwiseProduct(residual_units()).norm();
    }
    found.stationarity *= weight;
    return found;
  }

  /// The largest violation over its limit, but at least 1, which means feasible.
  [[nodiscard]] double infeasibility(const Anchor& anchor, double tolerance) const {
    double largest = 1;
    for (Index i = 0; i < shape_.constraint_count(); ++i) {
      largest = std::max(largest, anchor.violation(shape_, i) / limit(i + 1, tolerance));
    }
    return largest;
  }
  [[nodiscard]] bool is_feasible(const Anchor& anchor, double tolerance) const {
    return infeasibility(anchor, tolerance) == 1;
  }

  /// From now on, lengths and slopes measure each variable in its entry of `units`.
  void set_units(Vector units) {
    units_ = std::move(units);
    slopes_.setZero();
    terms_.setZero();
  }
  /// Empty while all are 1.
  [[nodiscard]] const Vector& units() const { return units_; }
  [[nodiscard]] double length_of(VectorIn move) const {
    return units_.size() > 0 ? move.cwiseQuotient(units_).norm() : move.norm();
  }
  [[nodiscard]] double slope_of(VectorIn gradient) const {
    return units_.size() > 0 ? gradient.cwiseProduct(units_).norm() : gradient.norm();
  }

  [[nodiscard]] const Vector& origin() const { return origin_; }
  [[nodiscard]] double distance_from_origin(VectorIn x) const { return length_of(x - origin_); }
  [[nodiscard]] double typical_length(VectorIn x) const {
    const double length = std::max(length_of(x), distance_from_origin(x));
    return length > 0 ? length : 1;
  }

  /// 1/‖∇g_i‖ at the anchor: it turns a violation into a distance.
  [[nodiscard]] Vector inverse_slopes(const Anchor& anchor) const {
    Vector inverses(shape_.constraint_count());
    const double length = std::max(typical_length(anchor.x), 1.0);
    for (Index i = 0; i < inverses.size(); ++i) {
      double slope =
          std::max(slope_of(anchor.at.gradients.col(i + 1)), least_share * slopes_[i + 1]);
      slope = slope > tiny ? slope : std::abs(anchor.at.values[i + 1]) / length;
      inverses[i] = slope > tiny ? 1 / slope : 1;
    }
    return inverses;
  }

  void keep_state(State& state) {
    state(slopes_, sizes_, lowest_, highest_, terms_, local_, units_, loosens_above_);
  }

 private:
  [[nodiscard]] double loosening(Index function) const {
    return may_loosen_ ? std::max(local_[function] / loosens_above_, 1.0) : 1;
  }

  /// A small unit may not hide a residual that is above the tolerance itself.
  [[nodiscard]] Vector residual_units() const {
    return units_.cwiseMax(std::min(tolerance_leeway * slopes_[0], widest_) / widest_);
  }

  const Shape& shape_;
  Vector origin_;    ///< where the steps began
  bool may_loosen_;  ///< the tolerance is a default, and not the user's
  double loosens_above_ = 1e4;
  Vector slopes_ = Vector::Zero(shape_.function_count());
  Vector sizes_ = slopes_;
  Vector terms_ = slopes_;  ///< the largest seen of |g| and of Σ |x_j ∂g/∂x_j|
  Vector local_ = slopes_;  ///< each function's size at the last anchor
  Vector units_;
  double widest_ = 1;  ///< the largest size that counts in tightening
  double lowest_ = infinity;
  double highest_ = -infinity;
};

}  // namespace pmqs::pmqsopt

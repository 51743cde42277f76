#pragma once

#include "merit_function.hpp"

namespace pmqs::pmqsopt {

/// Stands in for 0 as a divisor. Its square does not underflow.
inline constexpr double tiny = 1e-100;

/// The sizes that a run has seen of x and of its functions. Steps and tests measure against them,
/// and so do not depend on the problem's units.
class Scaling {
 public:
  /// A quantity that vanishes just here counts as this share of what has been seen of it.
  static constexpr double least_share = 1e-3;

  Scaling(const Shape& shape, Vector origin)
      : shape_(shape), origin_(std::move(origin)), slopes_(Vector::Zero(shape.function_count())) {}

  void observe(const Anchor& anchor) {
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
    return std::max(std::abs(anchor.objective()), least_share * std::min(objective_range(), 1.0));
  }

  /// From now on a tolerance is not in the user's units, and so grows with large ones too.
  void make_relative() { widest_ = infinity; }

  /// The tolerance, made tighter for a function in small units.
  [[nodiscard]] double limit(Index function, double tolerance) const {
    constexpr double leeway = 10;  // slopes within a digit of 1 leave the user's tolerance alone
    return slopes_[function] > 0 ? in_units_of(leeway * slopes_[function], tolerance) : tolerance;
  }
  [[nodiscard]] double in_units_of(double size, double tolerance) const {
    return tolerance * std::min(widest_, size);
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

  [[nodiscard]] const Vector& origin() const { return origin_; }
  [[nodiscard]] double distance_from_origin(VectorIn x) const { return (x - origin_).norm(); }
  [[nodiscard]] double typical_length(VectorIn x) const {
    const double length = std::max(x.norm(), distance_from_origin(x));
    return length > 0 ? length : 1;
  }

  /// 1/‖∇g_i‖ at the anchor: it turns a violation into a distance.
  [[nodiscard]] Vector inverse_slopes(const Anchor& anchor) const {
    Vector inverses(shape_.constraint_count());
    const double length = std::max(typical_length(anchor.x), 1.0);
    for (Index i = 0; i < inverses.size(); ++i) {
      double slope = std::max(anchor.at.gradients.col(i + 1).norm(), least_share * slopes_[i + 1]);
      slope = slope > tiny ? slope : std::abs(anchor.at.values[i + 1]) / length;
      inverses[i] = slope > tiny ? 1 / slope : 1;
    }
    return inverses;
  }

  void keep_state(State& state) { state(slopes_, sizes_, lowest_, highest_); }

 private:
  const Shape& shape_;
  Vector origin_;  ///< where the steps began
  Vector slopes_;
  Vector sizes_ = slopes_;
  double widest_ = 1;
  double lowest_ = infinity;
  double highest_ = -infinity;
};

}  // namespace pmqs::pmqsopt

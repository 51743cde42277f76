#pragma once

#include "pmqsopt/problem/scaling.hpp"
#include "pmqsopt/stochastic/batches.hpp"

namespace pmqs::pmqsopt {

/// The objective of a stochastic step's subproblem. Its slope is a running mean of the gradients,
/// and Σ₀ + αI is their running root mean square over a step length D, as in Adam (Kingma and Ba,
/// 2015). D grows by the rule of Prodigy (Mishchenko and Defazio, 2023), so nothing needs tuning.
/// The PyTorch optimiser mirrors this, and a test holds the two together.
class AdaptiveMetric {
 public:
  /// Unless it `is_diagonal`, all variables share one root mean square.
  AdaptiveMetric(const Vector& start, bool is_diagonal)
      : is_diagonal_(is_diagonal),
        origin_(start),
        slope_(Vector::Zero(start.size())),
        squares_(slope_),
        roots_(slope_),
        discounted_(slope_) {}

  void observe(VectorIn gradient) {
    count_ += 1;
    const double slope_share = share_of_newest(slope_memory);
    const double square_share = share_of_newest(square_memory);
    // A slope that only decays would become denormal, and slow.
    wide_assign(slope_, (slope_ + slope_share * (gradient - slope_)).unaryExpr([](double entry) {
      return std::abs(entry) < tiny ? 0 : entry;
    }));
    wide_assign(squares_, squares_ + square_share * (gradient.cwiseAbs2() - squares_));
    if (!is_diagonal_ || is_due()) {
      typical_root_ = std::max(std::sqrt(wide_sum(squares_) / squares_.size()), tiny);
    }
    if (is_diagonal_) {
      roots_ = squares_.cwiseSqrt().array() + least_root * typical_root_;
    } else {
      roots_.setConstant(typical_root_);
    }
  }

  /// While gradients still point away from the start, the minimiser is farther off than x is. But
  /// the noise of steps raises the functions by about D‖H‖₁/4, which must stay below their `size`.
  void lengthen(VectorIn x, VectorIn gradient, double size) {
    longest_ *= recovery;
    if (!is_due()) {
      return;
    }
    const double steps = count_ <= early_steps ? 1 : spacing;
    const double discount = std::pow(square_memory, steps / 2);
    const double weight = steps * length_ * length_;
    progress_ = discount * progress_ + weight * wide_sum(gradient.cwiseProduct(origin_ - x));
    wide_assign(discounted_, discount * discounted_ + weight * gradient);
    const double noisiest = size > 0 ? size / wide_sum(roots_) : infinity;
    if (length_ == 0) {
      length_ = first_length(noisiest);
    }
    if (const double sum = wide_sum(discounted_.cwiseAbs()); sum > 0) {
      length_ = std::max(length_, std::min({progress_ / sum, noisiest, longest_}));
    }
  }

  /// After a step that went too far.
  void shorten() {
    longest_ = length_ /= 2;
    slope_.setZero();
  }

  [[nodiscard]] const Vector& slope() const { return slope_; }
  [[nodiscard]] double length() const { return length_; }
  /// Σ₀ + αI, times the step length.
  [[nodiscard]] const Vector& roots() const { return roots_; }
  [[nodiscard]] Symmetric matrix() const {
    Symmetric matrix{};
    matrix.diagonal = is_diagonal_ ? roots_.data() : nullptr;
    matrix.scalar = is_diagonal_ ? 0 : typical_root_;
    return matrix;
  }
  /// An α that is negligible beside that matrix.
  [[nodiscard]] double proximal_weight() const { return least_root * typical_root_; }

  /// How far a function with this gradient falls under a step of length 1 along it. As a term of
  /// the sum, with this `multiplier`, it would raise the roots of variables that little else moves.
  [[nodiscard]] double response(VectorIn gradient, double multiplier = 0) const {
    return wide_sum(
        gradient.cwiseAbs2().cwiseQuotient(roots_.cwiseMax(multiplier * gradient.cwiseAbs())));
  }

  void keep_state(State& state) {
    state(slope_, squares_, roots_, typical_root_, discounted_, progress_, length_, longest_,
          count_);
  }

 private:
  static constexpr double slope_memory = 0.9;  ///< Adam's own values
  static constexpr double square_memory = 0.999;
  static constexpr double least_root = 1e-6;  ///< of the typical one; below it lies rounding error

  static constexpr double recovery = 1.01;  ///< of the longest D in a step: a miss lasts 70 steps

  static constexpr double early_steps = 200;
  static constexpr double spacing = 4;

  /// After the first steps, what changes slowly is measured only now and then.
  [[nodiscard]] bool is_due() const {
    return count_ <= early_steps || std::fmod(count_, spacing) == 0;
  }

  /// Well short of what x and the functions suggest, since D can only grow.
  [[nodiscard]] double first_length(double noisiest) const {
    constexpr double share_of_noisiest = 1e-2;
    constexpr double share_of_x = 1e-3;
    constexpr double blind = 1e-6;
    const double typical =
        origin_.any() ? origin_.stableNorm() / std::sqrt(origin_.size()) : infinity;
    const double length = std::min(share_of_noisiest * noisiest, share_of_x * typical);
    return std::isfinite(length) && (origin_.any() || typical_root_ > tiny) ? length : blind;
  }

  /// Makes a running mean unbiased from the first step.
  [[nodiscard]] double share_of_newest(double memory) const {
    return (1 - memory) / (1 - std::pow(memory, count_));
  }

  bool is_diagonal_;
  Vector origin_;
  Vector slope_;
  Vector squares_;
  Vector roots_;
  double typical_root_ = 1;
  Vector discounted_;    ///< the sum of D² times the gradients
  double progress_ = 0;  ///< the same for their products with the way back to the start
  double length_ = 0;    ///< D
  double longest_ = infinity;
  double count_ = 0;
};

}  // namespace pmqs::pmqsopt

#pragma once

#include "pmqsopt/problem/sample_set.hpp"

namespace pmqs::pmqsopt {

/// The functions at one point, on samples of a stream that are used this once. They come in groups,
/// whose spread gives the noise. A *deviation* is that of one sample: a mean of N samples has a
/// standard error of deviation/√N.
class FreshSample {
 public:
  static constexpr Index groups = 32;  ///< their spread gives a deviation to an eighth

  explicit FreshSample(SampleSet& samples) : samples_(samples) {}

  /// For at least `size` samples of each stream.
  void begin(const Vector& x, const Vector& multipliers, double size) {
    constexpr double smallest_group = 32;  // so that its mean is near normal
    const double each = std::max({size / groups, smallest_group, shape_.call_cost});
    group_size_ = static_cast<std::int64_t>(std::ceil(each));
    x_ = x;
    multipliers_ = multipliers;
    taken_ = 0;
    mean_ = EvaluationBuffer(shape_);
    values_.setZero(shape_.function_count(), groups);
    gradients_.setZero(shape_.dimension, groups);
    gradient_squares_.setZero(shape_.function_count());
  }

  void take_group() {
    EvaluationBuffer group(shape_);
    const std::vector<std::int64_t> sizes = samples_.sizes_up_to(group_size_);
    samples_.estimator().estimate(x_, {samples_.fresh_draw(), sizes}, group.view());
    values_.col(taken_) = group.values;
    lagrangian_gradient(group.gradients, multipliers_, gradients_.col(taken_));
    const auto count = static_cast<double>(++taken_);
    group.gradients -= mean_.gradients;
    gradient_squares_ += (count - 1) / count * group.gradients.colwise().squaredNorm().transpose();
    mean_.gradients += group.gradients / count;
    mean_.values += (group.values - mean_.values) / count;
    if (is_complete()) {
      const double scale = std::sqrt(static_cast<double>(group_size_) / (groups - 1));
      values_ = scale * (values_.colwise() - mean_.values);
      gradients_ = (scale * (gradients_.colwise() - gradients_.rowwise().mean())).eval();
      gradient_squares_ *= scale * scale;
    }
  }

  [[nodiscard]] bool is_complete() const { return taken_ == groups; }
  [[nodiscard]] const Vector& x() const { return x_; }

  // The rest needs a complete sample.
  [[nodiscard]] double size() const { return static_cast<double>(groups * group_size_); }
  [[nodiscard]] const EvaluationBuffer& mean() const { return mean_; }

  /// For each function. That of a gradient is its length.
  [[nodiscard]] Vector value_deviations() const { return values_.rowwise().norm(); }
  [[nodiscard]] Vector gradient_deviations() const { return gradient_squares_.cwiseSqrt(); }

  /// Of a weighted sum of the constraints.
  [[nodiscard]] double deviation_of(const Vector& multipliers) const {
    return values_.bottomRows(multipliers.size()).transpose().lazyProduct(multipliers).norm();
  }
  /// Its columns' outer products add up to one sample's covariance of the Lagrangian's gradient.
  [[nodiscard]] const Matrix& gradient_noise() const { return gradients_; }

  void keep_state(State& state) {
    state(group_size_, x_, multipliers_, taken_, mean_, values_, gradients_, gradient_squares_);
    State::require(taken_ >= 0 && taken_ <= groups);
  }

 private:
  SampleSet& samples_;
  const Shape& shape_ = samples_.shape();
  std::int64_t group_size_ = 0;
  Vector x_;
  Vector multipliers_;
  Index taken_ = 0;
  EvaluationBuffer mean_{shape_};
  // A column for each group. Once complete they are centred, and scaled to one sample.
  Matrix values_;
  Matrix gradients_;  ///< of the Lagrangian
  Vector gradient_squares_;
};

}  // namespace pmqs::pmqsopt

#pragma once

#include "pmqs/estimator.hpp"
#include "pmqs/residuals.hpp"

namespace pmqs::pmqsopt {

/// A point with its functions on the whole sample set.
struct Anchor {
  Vector x;
  Vector multipliers;
  EvaluationBuffer at;

  [[nodiscard]] double objective() const { return at.values[0]; }
  [[nodiscard]] double violation(const Shape& shape, Index i) const {
    return violation_of(shape.constraints[i], at.values[i + 1]);
  }

  void keep_state(State& state) { state(x, multipliers, at); }
};

/// The samples that stand for the expectations for now: a fixed batch that grows from stage to
/// stage. Finite strata end up whole. A stream's samples are drawn again from their counters.
class SampleSet {
 public:
  /// A subsample would lead away from a warm start, so that gets finite data whole.
  SampleSet(Estimator& estimator, bool warm_start) : estimator_(estimator) {
    resize(first_size);
    // A sample far smaller than a long x tells little, and its steps would be all O(n) work.
    while (!exact_ && !shape_.has_stream() &&
           (warm_start || size_ + long_vector < shape_.dimension)) {
      grow();
    }
  }

  void grow() { resize(growth * stage_size_); }

  [[nodiscard]] const Shape& shape() const { return shape_; }
  [[nodiscard]] Estimator& estimator() const { return estimator_; }
  [[nodiscard]] bool is_exact() const { return exact_; }
  /// Samples from each stratum, and their sum: the cost of one evaluation.
  [[nodiscard]] const std::vector<std::int64_t>& counts() const { return counts_; }
  [[nodiscard]] std::int64_t size() const { return size_; }

  /// The evaluations of the run after the first `since`, in units of this set.
  [[nodiscard]] double passes(std::int64_t since = 0) const {
    return static_cast<double>(estimator_.evaluations() - since) / static_cast<double>(size_);
  }

  [[nodiscard]] std::vector<std::int64_t> equal_sizes(std::int64_t each) const {
    return std::vector<std::int64_t>(shape_.strata.size(), each);
  }
  /// The first of `count` draws that no other batch of this run has.
  std::uint64_t fresh_draw(int count = 1) { return std::exchange(draws_, draws_ + count); }

  void evaluate(VectorIn x, EvaluationBuffer& mean) {
    estimator_.estimate(x, {first_draw_, sizes_}, mean.view());
    if (groups_ == 1) {
      return;
    }
    value_errors_.setZero();
    gradient_errors_.setZero();
    for (int count = 2; count <= groups_; ++count) {
      estimator_.estimate(x, {first_draw_ + count - 1, sizes_}, group_.view());
      group_.values -= mean.values;
      group_.gradients -= mean.gradients;
      mean.values += group_.values / count;
      mean.gradients += group_.gradients / count;
      const double share = (count - 1.0) / count / (groups_ * (groups_ - 1));
      value_errors_ += share * group_.values.cwiseAbs2();
      gradient_errors_ += share * group_.gradients.colwise().squaredNorm().transpose();
    }
    value_errors_ = value_errors_.cwiseSqrt();
    gradient_errors_ = gradient_errors_.cwiseSqrt();
  }

  /// Standard errors of the last evaluation, for each function. Zero without a stream.
  [[nodiscard]] const Vector& value_errors() const { return value_errors_; }
  [[nodiscard]] const Vector& gradient_errors() const { return gradient_errors_; }

  void keep_state(State& state) {
    state(stage_size_, exact_, sizes_, counts_, size_, first_draw_, draws_, value_errors_,
          gradient_errors_);
  }

 private:
  static constexpr std::int64_t first_size = 256;    ///< of each stratum; gives a mean to 6%
  static constexpr std::int64_t growth = 4;          ///< each stage halves the standard errors
  static constexpr std::int64_t least_saving = 6;    ///< a subsample pays only if so much smaller
  static constexpr std::int64_t long_vector = 8192;  ///< up to here a step's O(n) work is slight
  static constexpr int stream_groups = 16;           ///< their spread gives an error to a fifth

  void resize(std::int64_t stage_size) {
    stage_size_ = stage_size;
    std::int64_t total = 0;
    std::int64_t taken = 0;
    for (const Stratum& stratum : shape_.strata) {
      total += stratum.size;
      taken += std::min(stratum.size, stage_size);
    }
    exact_ = !shape_.has_stream() && least_saving * taken >= total;
    sizes_.clear();
    counts_.clear();
    size_ = shape_.strata.empty() ? 1 : 0;
    for (const Stratum& stratum : shape_.strata) {
      const bool whole = exact_ || (!stratum.is_stream() && stratum.size <= stage_size / groups_);
      sizes_.push_back(whole ? Batch::whole : stage_size / groups_);
      size_ += counts_.emplace_back(whole ? groups_ * stratum.size : stage_size);
    }
    first_draw_ = draws_;
    draws_ += groups_;
  }

  Estimator& estimator_;
  const Shape& shape_ = estimator_.shape();
  int groups_ = shape_.has_stream() ? stream_groups : 1;
  std::int64_t stage_size_ = 0;
  bool exact_ = false;
  std::vector<std::int64_t> sizes_;
  std::vector<std::int64_t> counts_;
  std::int64_t size_ = 0;
  std::uint64_t first_draw_ = 0;
  std::uint64_t draws_ = 0;
  EvaluationBuffer group_{shape_};
  Vector value_errors_ = Vector::Zero(shape_.function_count());
  Vector gradient_errors_ = value_errors_;
};

}  // namespace pmqs::pmqsopt

#pragma once

#include <array>

#include "pmqs/estimator.hpp"
#include "pmqs/residuals.hpp"

namespace pmqs::pmqsopt {

/// A point with its functions on the whole sample set.
struct Anchor {
  Vector x;
  Vector multipliers;
  EvaluationBuffer at;
  /// See Shortcuts. Only a controller's own anchor needs it kept.
  bool has_reduced_precision = false;

  [[nodiscard]] double objective() const { return at.values[0]; }
  [[nodiscard]] double violation(const Shape& shape, Index i) const {
    return violation_of(shape.constraints[i], at.values[i + 1]);
  }

  /// In the user's units, as the result reports it.
  [[nodiscard]] double largest_violation(const Shape& shape) const {
    double largest = 0;
    for (Index i = 0; i < shape.constraint_count(); ++i) {
      largest = std::max(largest, violation(shape, i));
    }
    return largest;
  }

  void keep_state(State& state) { state(x, multipliers, at); }
};

/// The samples that stand for the expectations for now: a fixed batch that grows from stage to
/// stage. Finite strata end up whole. A stream's samples are drawn again from their counters.
///
/// On a stream the means may be corrected by a linear function, so that they agree at one point
/// with an estimate from many more samples. The set itself then gives only the curvature.
class SampleSet {
 public:
  static constexpr std::int64_t first_size = 256;  ///< of each stratum; gives a mean to 6%

  /// A subsample would lead away from a warm start, so that gets finite data whole. One that is
  /// smaller than `fewest` is skipped.
  SampleSet(Estimator& estimator, bool warm_start, double fewest = 0)
      : estimator_(estimator), reduced_precision_(offered_.rough && !warm_start) {
    resize(first_size);
    // A sample far smaller than a long x tells little, and its steps would be all O(n) work.
    while (!exact_ && !shape_.has_stream() &&
           (warm_start || static_cast<double>(size_) < fewest ||
            size_ + long_vector < shape_.dimension)) {
      grow();
    }
  }

  void grow() { resize(growth * stage_size_); }

  /// Takes new samples, `stage_size` of each stratum that has more, and drops the correction.
  void resize(std::int64_t stage_size) {
    stage_size_ = stage_size;
    std::int64_t total = 0;
    std::int64_t taken = 0;
    for (const Stratum& stratum : shape_.strata) {
      total += stratum.size;
      taken += std::min(stratum.size, stage_size);
    }
    exact_ = !shape_.has_stream() && least_saving * taken >= total;
    sizes_ = exact_ ? fullest_sizes(shape_, 0) : sizes_up_to(stage_size);
    counts_.clear();
    size_ = shape_.strata.empty() ? 1 : 0;
    for (std::size_t k = 0; k < sizes_.size(); ++k) {
      size_ += counts_.emplace_back(sizes_[k] == Batch::whole ? shape_.strata[k].size : stage_size);
    }
    first_draw_ = draws_++;
    draw_count_ = 1;
    correction_ = {};
    if (least_violated_.first < least_violated_before_.first) {
      least_violated_before_ = least_violated_;
    }
    least_violated_.first = infinity;
  }

  /// Of each point that has been evaluated on the set.
  void note(const Anchor& point) {
    if (const double violation = point.largest_violation(shape_);
        violation < least_violated_.first) {
      least_violated_ = {violation, point.x};
    }
  }
  /// Of those on this set, and of those on earlier ones. Either may be empty.
  [[nodiscard]] std::array<Vector, 2> least_violated_points() const {
    return {least_violated_.second, least_violated_before_.second};
  }
  /// For when the problem has changed its functions.
  void forget_points() { least_violated_ = least_violated_before_ = {infinity, {}}; }

  /// Makes the means at x equal to `estimate`, which is as good as `effective_size` samples of each
  /// stream.
  void correct(const Vector& x, const EvaluationBuffer& estimate, double effective_size) {
    correction_ = {};
    EvaluationBuffer own(shape_);
    evaluate(x, own);
    correction_ = {x, estimate.values - own.values, estimate.gradients - own.gradients,
                   effective_size};
  }
  [[nodiscard]] bool is_corrected() const { return correction_.effective_size > 0; }
  /// Adds constants to the corrected functions.
  void shift(const Vector& constants) { correction_.values += constants; }
  /// These functions are 0 from now on, and the others no longer.
  void leave_out(std::vector<Index> functions) { left_out_ = std::move(functions); }
  [[nodiscard]] const std::vector<Index>& left_out() const { return left_out_; }

  [[nodiscard]] const Shape& shape() const { return shape_; }
  [[nodiscard]] Estimator& estimator() const { return estimator_; }
  [[nodiscard]] bool is_exact() const { return exact_; }
  [[nodiscard]] std::int64_t stage_size() const { return stage_size_; }
  /// Samples from each stratum, and their sum: the cost of one evaluation.
  [[nodiscard]] const std::vector<std::int64_t>& counts() const { return counts_; }
  [[nodiscard]] std::int64_t size() const { return size_; }
  /// The number of samples that sets the error of the means: on a stream, of each stratum.
  [[nodiscard]] double effective_size() const {
    return std::max<double>(shape_.has_stream() ? stage_size_ : size_, correction_.effective_size);
  }

  /// The evaluations of the run after the first `since`, in units of this set.
  [[nodiscard]] double passes(std::int64_t since = 0) const {
    return static_cast<double>(estimator_.evaluations() - since) / static_cast<double>(size_);
  }

  [[nodiscard]] std::vector<std::int64_t> equal_sizes(std::int64_t each) const {
    return std::vector<std::int64_t>(shape_.strata.size(), each);
  }
  /// The same, but a finite stratum that is no larger is taken whole.
  [[nodiscard]] std::vector<std::int64_t> sizes_up_to(std::int64_t each) const {
    std::vector<std::int64_t> sizes;
    sizes.reserve(shape_.strata.size());
    for (const Stratum& stratum : shape_.strata) {
      sizes.push_back(!stratum.is_stream() && stratum.size <= each ? Batch::whole : each);
    }
    return sizes;
  }
  /// The first of `count` draws that no other batch of this run has.
  std::uint64_t fresh_draw(int count = 1) { return std::exchange(draws_, draws_ + count); }

  /// Evaluations have reduced precision, where the host offers that, until `refine` is called.
  [[nodiscard]] bool has_reduced_precision() const { return reduced_precision_; }
  void refine() { reduced_precision_ = false; }

  /// For remainders about this anchor.
  [[nodiscard]] Shortcuts shortcuts_at(const Anchor& anchor) const {
    return {anchor.has_reduced_precision, exact_ && offered_.keeps_margins};
  }

  [[nodiscard]] Batch batch() const {
    return {first_draw_, sizes_, false, {reduced_precision_, exact_}};
  }

  void evaluate(VectorIn x, EvaluationBuffer& mean) {
    estimator_.estimate(x, batch(), mean.view());
    for (int count = 2; count <= draw_count_; ++count) {
      EvaluationBuffer next(shape_);
      estimator_.estimate(x, {first_draw_ + count - 1, sizes_}, next.view());
      mean.values += (next.values - mean.values) / count;
      mean.gradients += (next.gradients - mean.gradients) / count;
    }
    if (is_corrected()) {
      const Vector move = x - correction_.x;
      mean.values += correction_.values + correction_.gradients.transpose().lazyProduct(move);
      mean.gradients += correction_.gradients;
    }
    for (const Index function : left_out_) {
      mean.values[function] = 0;
      mean.gradients.col(function).setZero();
    }
  }

  /// By how much new samples put the values at x above those of the corrected set. They replace
  /// what the correction leaves to the set, which is the change beyond the linear one.
  Vector value_surprises(const Vector& x) {
    constexpr int repeats = 2;
    const Vector move = x - correction_.x;
    const auto remainders = [&](std::uint64_t draw) -> Vector {
      EvaluationBuffer from(shape_);
      EvaluationBuffer to(shape_);
      estimator_.estimate(correction_.x, {draw, sizes_}, from.view());
      estimator_.estimate(x, {draw, sizes_}, to.view());
      return to.values - from.values - from.gradients.transpose().lazyProduct(move);
    };
    Vector errors = -remainders(first_draw_);
    for (int count = 0; count < repeats; ++count) {
      errors += remainders(fresh_draw()) / repeats;
    }
    for (const Index function : left_out_) {
      errors[function] = 0;
    }
    return errors;
  }

  /// Standard errors of the values, for each function, as the solve has told them. Zero without a
  /// stream.
  [[nodiscard]] const Vector& value_errors() const { return value_errors_; }
  void set_value_errors(Vector errors) { value_errors_ = std::move(errors); }

  void keep_state(State& state) {
    state(stage_size_, exact_, sizes_, counts_, size_, first_draw_, draws_, value_errors_,
          draw_count_, correction_.x, correction_.values, correction_.gradients,
          correction_.effective_size, left_out_, reduced_precision_, least_violated_,
          least_violated_before_);
  }

 private:
  static constexpr std::int64_t growth = 4;          ///< each stage halves the standard errors
  static constexpr std::int64_t least_saving = 6;    ///< a subsample pays only if so much smaller
  static constexpr std::int64_t long_vector = 8192;  ///< up to here a step's O(n) work is slight

  struct Correction {
    Vector x;
    Vector values;
    Matrix gradients;
    double effective_size = 0;
  };

  Estimator& estimator_;
  const Shape& shape_ = estimator_.shape();
  Shortcuts offered_ = estimator_.shortcuts();
  bool reduced_precision_;
  std::int64_t stage_size_ = 0;
  bool exact_ = false;
  std::vector<std::int64_t> sizes_;
  std::vector<std::int64_t> counts_;
  std::int64_t size_ = 0;
  std::uint64_t first_draw_ = 0;
  int draw_count_ = 1;  ///< that make up the set; 1, unless it was restored with more
  std::uint64_t draws_ = 0;
  Correction correction_;
  std::vector<Index> left_out_;
  Vector value_errors_ = Vector::Zero(shape_.function_count());
  std::pair<double, Vector> least_violated_{infinity, {}};  ///< the violation and the point
  std::pair<double, Vector> least_violated_before_ = least_violated_;
};

}  // namespace pmqs::pmqsopt

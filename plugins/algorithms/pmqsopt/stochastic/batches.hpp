#pragma once

#include <cmath>
#include <vector>

#include "pmqs/planning.hpp"
#include "pmqs/random.hpp"

namespace pmqs::pmqsopt {

/// Batches, and the budget that they come out of. A *pass* over a stream is a large sample, which
/// is always the same one.
class Batches {
 public:
  using Sizes = std::vector<std::int64_t>;

  explicit Batches(Host& host)
      : estimator_(host.estimator()),
        budget_(host.settings().max_evaluations),
        seed_(host.settings().seed) {}

  [[nodiscard]] Estimator& estimator() const { return estimator_; }
  [[nodiscard]] const Shape& shape() const { return estimator_.shape(); }

  /// About `total` samples. Strata share them by the roots of their sizes, which lies between
  /// equal and proportional shares.
  [[nodiscard]] Sizes sizes(double total) const {
    double roots = 0;
    for (const Stratum& stratum : shape().strata) {
      roots += std::sqrt(size_of(stratum));
    }
    Sizes sizes;
    for (const Stratum& stratum : shape().strata) {
      const double share = std::max(std::round(total * std::sqrt(size_of(stratum)) / roots), 1.0);
      sizes.push_back(stratum.is_stream() || share < size_of(stratum)
                          ? static_cast<std::int64_t>(share)
                          : Batch::whole);
    }
    return sizes;
  }
  [[nodiscard]] Sizes whole() const { return fullest_sizes(shape(), stream_pass_); }

  /// In evaluations, as are the next two.
  [[nodiscard]] double cost(const Sizes& sizes) const {
    std::int64_t sum = 0;
    for (std::size_t k = 0; k < sizes.size(); ++k) {
      sum += sizes[k] == Batch::whole ? shape().strata[k].size : sizes[k];
    }
    return static_cast<double>(sum);
  }
  [[nodiscard]] double pass() const { return pass_; }
  [[nodiscard]] double left() const {
    return budget_ > 0 ? static_cast<double>(budget_ - estimator_.evaluations()) : infinity;
  }
  /// Steps are planned to use such a budget up. A larger one is only a limit.
  [[nodiscard]] bool has_budget_to_fill() const {
    constexpr double most_passes = 1000;
    return left() <= most_passes * pass();
  }

  /// The next batch of the steps' walk through the data.
  Batch next(const Sizes& sizes) { return {walked_++, sizes, true}; }
  /// A batch that is independent of all others.
  Batch fresh(const Sizes& sizes) { return {first_fresh + drawn_++, sizes}; }

  /// Without gradients.
  Vector values(VectorIn x, Batch batch) {
    EvaluationBuffer found(shape(), 0);
    const Matrix no_sums(shape().function_count(), 0);
    estimator_.estimate_weighted(x, batch, Weighting(no_sums), found.view());
    return found.values;
  }

  Vector values_or_infinity(VectorIn x, Batch batch) {
    try {
      return values(x, batch);
    } catch (const Error& fault) {
      if (fault.status() != PMQS_NOT_FINITE) {
        throw;
      }
      return Vector::Constant(shape().function_count(), infinity);
    }
  }

  /// For the noise of a training mode, such as dropout's.
  [[nodiscard]] std::uint64_t training_key(Batch batch) const {
    return Random(seed_ + (batch.draw << 20))() | 1;
  }

  void keep_state(State& state) { state(walked_, drawn_); }

 private:
  static constexpr std::uint64_t first_fresh = std::uint64_t{1} << 40;  ///< clear of exact steps'

  [[nodiscard]] double size_of(const Stratum& stratum) const {
    return static_cast<double>(stratum.is_stream() ? stream_pass_ : stratum.size);
  }

  /// It gives a mean to half a percent of its deviation, if that takes little of the budget.
  [[nodiscard]] std::int64_t stream_pass() const {
    constexpr std::int64_t usual = 1 << 15;
    const std::int64_t strata = std::max<std::int64_t>(std::ssize(shape().strata), 1);
    return budget_ > 0 ? std::clamp<std::int64_t>(budget_ / 16 / strata, 1, usual) : usual;
  }

  Estimator& estimator_;
  std::int64_t budget_;
  std::uint64_t seed_;
  std::int64_t stream_pass_ = stream_pass();
  double pass_ = cost(whole());
  std::uint64_t walked_ = 0;
  std::uint64_t drawn_ = 0;
};

}  // namespace pmqs::pmqsopt

// The shortest way to a problem: write its values, and get the gradients.
#pragma once

#include <algorithm>
#include <type_traits>
#include <utility>

#include "pmqs/active_number.hpp"
#include "pmqs/sdk.hpp"

// After Eigen itself.
#include <unsupported/Eigen/AutoDiff>

namespace pmqs {

/// One ξ: an index or a row in a finite stratum, or a source of random numbers in a stream.
struct Sample {
  Index stratum;
  std::uint64_t index;
  Random random;
};

/// An Oracle whose gradients come from automatic differentiation. `Problem` derives from it and has
/// the member template
///
///     void terms(const auto& x, Sample sample, auto& values) const;
///
/// which sets values[0] = F(x, ξ) and values[i + 1] = G_i(x, ξ); they arrive as zero. A problem
/// without strata is deterministic, and ignores the sample.
///
/// With more than eight variables it works in reverse mode: one call is recorded, and swept
/// backwards for each gradient. With a `width`, the scalar is Eigen's AutoDiffScalar, and each call
/// gives that many derivatives in forward mode. That pays only where the functions outnumber the
/// variables.
template <class Problem, int width = 0>
class AutodiffOracle : public Oracle, public WeightedGradients {
 public:
  /// The scalar of x and of the values. One that depends on x must not outlive its call of `terms`.
  /// With a `width`, name it for a local result: `auto` would keep references to temporaries.
  using Number = std::conditional_t<width == 0, detail::ActiveNumber,
                                    Eigen::AutoDiffScalar<Eigen::Matrix<double, width, 1>>>;
  using Numbers = Eigen::Matrix<Number, Eigen::Dynamic, 1>;

  [[nodiscard]] Shape shape() const final { return shape_; }

  void add_samples(VectorIn x, Index stratum, Samples samples, double weight,
                   Evaluation sum) const final {
    differentiate(x, stratum, samples, weight, sum,
                  [](Index column, const auto& use) { use(column, 1.0); });
  }

  void add_weighted_samples(VectorIn x, Index stratum, Samples samples, double weight,
                            const Weighting& weighting, Evaluation sum) const final {
    differentiate(x, stratum, samples, weight, sum, [&](Index column, const auto& use) {
      for (Index function = 0; function < weighting.weights.rows(); ++function) {
        if (const double share = weighting.weights(function, column); share != 0) {
          use(function, share);
        }
      }
    });
  }

  void add_deterministic(VectorIn x, Evaluation sum) const final {
    if (shape_.strata.empty()) {
      add_samples(x, 0, {&no_sample, 1}, 1, sum);
    }
  }

  void add_weighted_deterministic(VectorIn x, const Weighting& weighting,
                                  Evaluation sum) const final {
    if (shape_.strata.empty()) {
      add_weighted_samples(x, 0, {&no_sample, 1}, 1, weighting, sum);
    }
  }

 protected:
  explicit AutodiffOracle(Shape shape) : shape_(std::move(shape)) {}  // NOLINT(bugprone-crtp-*)

 private:
  static constexpr std::uint64_t no_sample = 0;

  struct Call {
    Numbers& point;
    Numbers& values;
    Index stratum;
    Samples samples;
    double weight;
    Evaluation& sum;
  };

  /// Adds the values with this weight. A compiler's own choices of what to inline triple the time.
  [[gnu::flatten]] void evaluate(const Call& call, std::uint64_t sample, double weight) const {
    call.values.setZero();
    static_cast<const Problem&>(*this).terms(
        std::as_const(call.point), Sample{call.stratum, sample, Random(sample)}, call.values);
    for (Index function = 0; weight != 0 && function < call.values.size(); ++function) {
      call.sum.values[function] += weight * call.values[function].value();
    }
  }

  /// `for_each_term(column, use)` calls `use(function, share)` for the terms of a column's sum.
  template <class Terms>
  void differentiate(VectorIn x, Index stratum, Samples samples, double weight, Evaluation& sum,
                     const Terms& for_each_term) const {
    thread_local Numbers point;
    thread_local Numbers values;
    point.resize(x.size());
    values.resize(sum.values.size());
    const Call call{point, values, stratum, samples, weight, sum};
    if constexpr (width > 0) {
      sweep_forwards<width>(x, call, for_each_term,
                            [](auto& number) -> auto& { return number.derivatives(); });
    } else if (x.size() <= detail::Derivatives::most_forward) {
      sweep_forwards<detail::Derivatives::most_forward>(
          x, call, for_each_term,
          [](auto& number) -> auto& { return number.derivatives().forward; });
    } else {
      sweep_backwards(x, call, for_each_term);
    }
  }

  /// `forward_of(number)` is a vector of `lanes` derivatives.
  template <int lanes, class Terms, class Forward>
  void sweep_forwards(VectorIn x, const Call call, const Terms& for_each_term,
                      const Forward& forward_of) const {
    thread_local Eigen::Matrix<double, lanes, Eigen::Dynamic> scratch;
    auto& sums = scratch;
    for (Index j = 0; j < x.size(); ++j) {
      call.point[j] = Number(x[j]);
    }
    for (Index first = 0; first < x.size(); first += lanes) {
      const Index count = std::min<Index>(lanes, x.size() - first);
      const auto seed = [&](double derivative) {
        for (Index k = 0; k < count; ++k) {
          forward_of(call.point[first + k])[k] = derivative;
        }
      };
      seed(1);
      sums.setZero(lanes, call.sum.gradients.cols());
      for (const std::uint64_t sample : call.samples) {
        evaluate(call, sample, first == 0 ? call.weight : 0);
        for (Index column = 0; column < sums.cols(); ++column) {
          for_each_term(column, [&](Index function, double share) {
            sums.col(column) += share * forward_of(call.values[function]);
          });
        }
      }
      call.sum.gradients.middleRows(first, count) += call.weight * sums.topRows(count);
      seed(0);
    }
  }

  template <class Terms>
  void sweep_backwards(VectorIn x, const Call call, const Terms& for_each_term) const {
    thread_local detail::Tape scratch;
    detail::Tape& tape = scratch;
    for (Index j = 0; j < x.size(); ++j) {
      call.point[j] = {x[j], {&tape, -1 - j, 1}};
    }
    for (const std::uint64_t sample : call.samples) {
      tape.clear();
      evaluate(call, sample, call.weight);
      for (Index column = 0; column < call.sum.gradients.cols(); ++column) {
        double* const gradient = call.sum.gradients.col(column).data();
        for_each_term(column, [&](Index function, double share) {
          if (const auto& slope = call.values[function].derivatives(); slope.tape != nullptr) {
            tape.seed(slope.node, call.weight * share * slope.scale, gradient);
          }
        });
        tape.sweep(gradient);
      }
    }
  }

  Shape shape_;
};

}  // namespace pmqs

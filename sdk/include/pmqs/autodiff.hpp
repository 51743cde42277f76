// The shortest way to a problem: write its values, and get the gradients.
#pragma once

#include <algorithm>
#include <utility>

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

/// An Oracle whose gradients come from Eigen's forward automatic differentiation. `Problem` derives
/// from it and has the member template
///
///     void terms(const auto& x, Sample sample, auto& values) const;
///
/// which sets values[0] = F(x, ξ) and values[i + 1] = G_i(x, ξ); they arrive as zero. A problem
/// without strata is deterministic, and ignores the sample.
///
/// One call gives `width` derivatives, so a gradient takes ⌈n/width⌉ calls.
template <class Problem, int width = 8>
class AutodiffOracle : public Oracle {
 public:
  /// The scalar of x and of the values. Name it for a local result: `auto` would keep an
  /// unevaluated expression, with references to temporaries.
  using Number = Eigen::AutoDiffScalar<Eigen::Matrix<double, width, 1>>;
  using Numbers = Eigen::Matrix<Number, Eigen::Dynamic, 1>;

  [[nodiscard]] Shape shape() const final { return shape_; }

  void add_samples(VectorIn x, Index stratum, Samples samples, double weight,
                   Evaluation sum) const final {
    thread_local Numbers point;
    thread_local Numbers values;
    point = x.template cast<Number>();
    for (Index first = 0; first < x.size(); first += width) {
      const Index count = std::min<Index>(width, x.size() - first);
      const auto seed = [&](double derivative) {
        for (Index k = 0; k < count; ++k) {
          point[first + k].derivatives()[k] = derivative;
        }
      };
      seed(1);
      for (const std::uint64_t sample : samples) {
        values.setZero(sum.values.size());
        static_cast<const Problem&>(*this).terms(std::as_const(point),
                                                 Sample{stratum, sample, Random(sample)}, values);
        for (Index function = 0; function < sum.values.size(); ++function) {
          sum.values[function] += first == 0 ? weight * values[function].value() : 0;
          sum.gradients.col(function).segment(first, count) +=
              weight * values[function].derivatives().head(count);
        }
      }
      seed(0);
    }
  }

  void add_deterministic(VectorIn x, Evaluation sum) const final {
    if (shape_.strata.empty()) {
      const std::uint64_t none = 0;
      add_samples(x, 0, {&none, 1}, 1, sum);
    }
  }

 protected:
  explicit AutodiffOracle(Shape shape) : shape_(std::move(shape)) {}  // NOLINT(bugprone-crtp-*)

 private:
  Shape shape_;
};

}  // namespace pmqs

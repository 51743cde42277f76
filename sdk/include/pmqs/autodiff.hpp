// The shortest way to a problem: write its values, and get the gradients.
#pragma once

#include <algorithm>
#include <type_traits>
#include <utility>

#include "pmqs/sdk.hpp"
#include "pmqs/taped_number.hpp"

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
/// By default it works in reverse mode: one call is recorded, and swept backwards for each gradient.
/// With a `width` it uses Eigen's forward mode, in which a call gives that many derivatives of every
/// function. That is quicker only where the functions far outnumber the variables.
template <class Problem, int width = 0>
class AutodiffOracle : public Oracle, public WeightedGradients {
 public:
  /// The scalar of x and of the values. One that depends on x must not outlive its call of `terms`.
  /// In forward mode, name it for a local result: `auto` would keep references to temporaries.
  using Number = std::conditional_t<width == 0, detail::TapedNumber,
                                    Eigen::AutoDiffScalar<Eigen::Matrix<double, width, 1>>>;
  using Numbers = Eigen::Matrix<Number, Eigen::Dynamic, 1>;

  [[nodiscard]] Shape shape() const final { return shape_; }

  void add_samples(VectorIn x, Index stratum, Samples samples, double weight,
                   Evaluation sum) const final {
    differentiate(x, stratum, samples, weight, sum, [](Index column, const auto& use) { use(column, 1.0); });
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

  void evaluate(const Numbers& point, Index stratum, std::uint64_t sample, Numbers& values) const {
    values.setZero();
    static_cast<const Problem&>(*this).terms(point, Sample{stratum, sample, Random(sample)}, values);
  }

  /// `for_each_term(column, use)` calls `use(function, share)` for the terms of a column's sum.
  template <class Terms>
  void differentiate(VectorIn x, Index stratum, Samples samples, double weight, Evaluation& sum,
                     const Terms& for_each_term) const
    requires(width == 0)
  {
    thread_local struct {
      detail::Tape tape;
      Numbers point;
      Numbers values;
    } scratch;
    detail::Tape& tape = scratch.tape;
    Numbers& point = scratch.point;
    Numbers& values = scratch.values;
    point.resize(x.size());
    values.resize(sum.values.size());
    for (Index j = 0; j < x.size(); ++j) {
      point[j] = {x[j], {sum.gradients.cols() > 0 ? &tape : nullptr, -1 - j, 1}};
    }
    for (const std::uint64_t sample : samples) {
      tape.clear();
      evaluate(point, stratum, sample, values);
      for (Index function = 0; function < sum.values.size(); ++function) {
        sum.values[function] += weight * values[function].value();
      }
      for (Index column = 0; column < sum.gradients.cols(); ++column) {
        double* const gradient = sum.gradients.col(column).data();
        for_each_term(column, [&](Index function, double share) {
          if (const detail::Derivatives& slope = values[function].derivatives(); slope.tape != nullptr) {
            tape.seed(slope.node, weight * share * slope.scale, gradient);
          }
        });
        tape.sweep(gradient);
      }
    }
  }

  template <class Terms>
  void differentiate(VectorIn x, Index stratum, Samples samples, double weight, Evaluation& sum,
                     const Terms& for_each_term) const
    requires(width > 0)
  {
    thread_local Numbers point;
    thread_local Numbers values;
    point = x.template cast<Number>();
    values.resize(sum.values.size());
    for (Index first = 0; first < x.size(); first += width) {
      const Index count = std::min<Index>(width, x.size() - first);
      const auto seed = [&](double derivative) {
        for (Index k = 0; k < count; ++k) {
          point[first + k].derivatives()[k] = derivative;
        }
      };
      seed(1);
      for (const std::uint64_t sample : samples) {
        evaluate(point, stratum, sample, values);
        for (Index function = 0; first == 0 && function < sum.values.size(); ++function) {
          sum.values[function] += weight * values[function].value();
        }
        for (Index column = 0; column < sum.gradients.cols(); ++column) {
          for_each_term(column, [&](Index function, double share) {
            sum.gradients.col(column).segment(first, count) +=
                (weight * share) * values[function].derivatives().head(count);
          });
        }
      }
      seed(0);
    }
  }

  Shape shape_;
};

}  // namespace pmqs

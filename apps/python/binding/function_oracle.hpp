#pragma once

#include <string>
#include <utility>
#include <vector>

#include "callbacks.hpp"
#include "pmqs/error.hpp"
#include "pmqs/oracle.hpp"

namespace pmqs::python {

/// A problem as Python states it. `means(x, stratum, samples)` gets the bytes of the two vectors,
/// and returns the batch's mean values and then its mean gradients, as two flat arrays.
struct FunctionProblem {
  Shape shape;
  nb::callable means;
  /// None, or `weighted(x, stratum, samples, weights, training_key)`. It returns the values, and
  /// then the gradients of the sums whose weights it gets one sum after another.
  nb::object weighted;
  bool has_training_mode;

  /// A constraint is its name and whether it is an equality. A stream's size is negative.
  FunctionProblem(nb::callable function, Index dimension,
                  const std::vector<std::pair<std::string, bool>>& constraints,
                  const std::vector<std::pair<std::string, std::int64_t>>& strata,
                  const Flat<double>& start, nb::object weighted_function, bool trains,
                  double call_cost, bool is_convex)
      : means(std::move(function)),
        weighted(std::move(weighted_function)),
        has_training_mode(trains) {
    shape.dimension = dimension;
    shape.call_cost = call_cost;
    shape.start.assign(start.data(), start.data() + start.size());
    const double modulus = is_convex ? 0 : unknown;
    shape.bounds.objective_modulus = modulus;
    for (const auto& [name, is_equality] : constraints) {
      shape.constraints.push_back({.name = name, .equality = is_equality});
      shape.constraints.back().modulus = modulus;
    }
    for (const auto& [name, size] : strata) {
      shape.strata.push_back(size < 0 ? Stratum::stream(name) : Stratum::finite(name, size));
    }
  }
};

class FunctionOracle : public Oracle {
 public:
  /// Samples in a call: enough to outweigh the interpreter, yet few enough for a network's memory.
  static constexpr std::int64_t block_size = 1 << 14;

  FunctionOracle(const FunctionProblem& problem, Callbacks& callbacks)
      : problem_(problem), callbacks_(callbacks) {}

  [[nodiscard]] Shape shape() const override { return problem_.shape; }

  void add_samples(VectorIn x, Index stratum, Samples samples, double weight,
                   Evaluation sum) const override {
    add(samples, weight, sum,
        [&] { return problem_.means(bytes_of(x), stratum, buffer_of(samples)); });
  }

 protected:
  static nb::bytearray bytes_of(VectorIn x) {
    return buffer_of<double>({x.data(), x.data() + x.size()});
  }

  /// `call` returns the means over the samples.
  template <class Call>
  void add(Samples samples, double weight, Evaluation& sum, const Call& call) const {
    const double share = weight * static_cast<double>(samples.size());
    const bool has_returned = callbacks_.attempt([&] {
      const nb::object means = call();
      add_share(share, means[0], sum.values);
      add_share(share, means[1], Eigen::Map<Vector>(sum.gradients.data(), sum.gradients.size()));
    });
    if (!has_returned) {
      throw Error(PMQS_FAILED, "Python raised an exception");
    }
  }

  const FunctionProblem& problem_;

 private:
  /// The means may have single precision, which saves Python a conversion.
  static void add_share(double share, const nb::object& means, VectorOut sums) {
    const auto terms =
        nb::cast<nb::ndarray<nb::ro, nb::ndim<1>, nb::c_contig, nb::device::cpu>>(means);
    const bool is_single = terms.dtype() == nb::dtype<float>();
    if (std::cmp_not_equal(terms.size(), sums.size()) ||
        (!is_single && terms.dtype() != nb::dtype<double>())) {
      throw nb::value_error("the means do not fit the problem's shape");
    }
    if (is_single) {
      const Eigen::Map<const Eigen::VectorXf> singles(static_cast<const float*>(terms.data()),
                                                      sums.size());
      wide_assign(sums, sums + share * singles.cast<double>());
    } else {
      sums += share * VectorView(static_cast<const double*>(terms.data()), sums.size());
    }
  }

  Callbacks& callbacks_;
};

class WeightedFunctionOracle final : public FunctionOracle, public WeightedGradients {
 public:
  using FunctionOracle::FunctionOracle;

  void add_weighted_samples(VectorIn x, Index stratum, Samples samples, double weight,
                            const Weighting& weighting, Evaluation sum) const override {
    const VectorView weights(weighting.weights.data(), weighting.weights.size());
    add(samples, weight, sum, [&] {
      return problem_.weighted(bytes_of(x), stratum, buffer_of(samples), bytes_of(weights),
                               weighting.training_key);
    });
  }
  void add_weighted_deterministic(VectorIn /*x*/, const Weighting& /*weighting*/,
                                  Evaluation /*sum*/) const override {}
  [[nodiscard]] bool has_training_mode() const override { return problem_.has_training_mode; }
};

}  // namespace pmqs::python

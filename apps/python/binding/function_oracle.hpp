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

  /// A constraint is its name and whether it is an equality. A stream's size is negative.
  FunctionProblem(nb::callable function, Index dimension,
                  const std::vector<std::pair<std::string, bool>>& constraints,
                  const std::vector<std::pair<std::string, std::int64_t>>& strata,
                  const Flat<double>& start)
      : means(std::move(function)) {
    shape.dimension = dimension;
    shape.start.assign(start.data(), start.data() + start.size());
    for (const auto& [name, is_equality] : constraints) {
      shape.constraints.push_back({.name = name, .equality = is_equality});
    }
    for (const auto& [name, size] : strata) {
      shape.strata.push_back(size < 0 ? Stratum::stream(name) : Stratum::finite(name, size));
    }
  }
};

class FunctionOracle final : public Oracle {
 public:
  /// Samples in a call: enough to outweigh the interpreter, yet few enough for a network's memory.
  static constexpr std::int64_t block_size = 1 << 14;

  FunctionOracle(const FunctionProblem& problem, Callbacks& callbacks)
      : problem_(problem), callbacks_(callbacks) {}

  [[nodiscard]] Shape shape() const override { return problem_.shape; }

  void add_samples(VectorIn x, Index stratum, Samples samples, double weight,
                   Evaluation sum) const override {
    const double share = weight * static_cast<double>(samples.size());
    const bool has_returned = callbacks_.attempt([&] {
      const nb::object means = problem_.means(buffer_of<double>({x.data(), x.data() + x.size()}),
                                              stratum, buffer_of(samples));
      add_share(share, means[0], {sum.values.data(), sum.values.data() + sum.values.size()});
      add_share(share, means[1],
                {sum.gradients.data(), sum.gradients.data() + sum.gradients.size()});
    });
    if (!has_returned) {
      throw Error(PMQS_FAILED, "Python raised an exception");
    }
  }

 private:
  static void add_share(double share, const nb::object& means, std::span<double> sums) {
    const auto terms = nb::cast<Flat<double>>(means);
    if (terms.size() != sums.size()) {
      throw nb::value_error("the means do not fit the problem's shape");
    }
    for (std::size_t k = 0; k < sums.size(); ++k) {
      sums[k] += share * terms.data()[k];
    }
  }

  const FunctionProblem& problem_;
  Callbacks& callbacks_;
};

}  // namespace pmqs::python

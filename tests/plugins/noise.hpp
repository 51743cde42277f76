#pragma once

#include <vector>

#include "pmqs/options.hpp"
#include "pmqs/oracle.hpp"
#include "pmqs/random.hpp"

namespace pmqs {

/// Adds a random affine function to each function. Finite samples come in opposite pairs, so an
/// even number of them has mean zero exactly.
class NoisyOracle : public Oracle {
 public:
  explicit NoisyOracle(const Options& options)
      : noise_(options["noise"].number()), samples_(options["samples"].integer()) {}

  void add_samples(VectorIn x, Index /*stratum*/, Samples samples, double weight,
                   Evaluation sum) const override {
    for (const std::uint64_t sample : samples) {
      Random random(sample / 2);
      for (Index k = 0; k < sum.values.size(); ++k) {
        const double size = (sample % 2 == 0 ? weight : -weight) * noise_ * scale(k);
        sum.values[k] += size * unit_noise(random);
        for (Index j = 0; j < x.size(); ++j) {
          const double slope = size * unit_noise(random);
          sum.values[k] += slope * x[j];
          sum.gradients(j, k) += slope;
        }
      }
    }
  }

 protected:
  [[nodiscard]] virtual double scale(Index /*function*/) const { return 1; }

  [[nodiscard]] std::vector<Stratum> strata() const {
    if (samples_ == 0) {
      return {};
    }
    return {samples_ < 0 ? Stratum::stream("noise") : Stratum::finite("noise", samples_)};
  }

 private:
  static double unit_noise(Random& random) { return std::numbers::sqrt3 * random.uniform(-1, 1); }

  double noise_;
  std::int64_t samples_;
};

}  // namespace pmqs

#include "pmqs/export.hpp"
#include "pmqs/residual_metric.hpp"

namespace pmqs {
namespace {

class Complementarity final : public ResidualMetric {
 public:
  explicit Complementarity(const Options& options)
      : ResidualMetric("complementarity", Mean::of_values, options) {}

  double residual(const Observation& observation) override {
    return 0 - observation.multipliers.dot(observation.constraints());
  }
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Complementarity)

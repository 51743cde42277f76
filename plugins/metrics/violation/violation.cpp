#include "pmqs/export.hpp"
#include "pmqs/residual_metric.hpp"
#include "pmqs/residuals.hpp"

namespace pmqs {
namespace {

class Violation final : public ResidualMetric {
 public:
  Violation(const Options& options, Host& host)
      : ResidualMetric("violation", Mean::of_values, options), shape_(host.estimator().shape()) {}

  double residual(const Observation& observation) override {
    double sum = 0;
    for (Index i = 0; i < shape_.constraint_count(); ++i) {
      sum += violation_of(shape_.constraints[i], observation.constraints()[i]);
    }
    return sum;
  }

 private:
  const Shape& shape_;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Violation)

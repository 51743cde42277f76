#include "pmqs/export.hpp"
#include "pmqs/residual_metric.hpp"
#include "pmqs/residuals.hpp"

namespace pmqs {
namespace {

class Kkt final : public ResidualMetric {
 public:
  Kkt(const Options& options, Host& host)
      : ResidualMetric("kkt", Mean::of_squares, options),
        projector_(host.projector()),
        weight_(options["alpha"].number()) {}

  double residual(const Observation& observation) override {
    Vector gradient(observation.x.size());
    lagrangian_gradient(observation.gradients, observation.multipliers, gradient);
    return gradient_mapping(projector_, observation.x, gradient, weight_).norm();
  }

 private:
  Projector& projector_;
  double weight_;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Kkt)

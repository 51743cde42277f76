#include "pmqs/sdk.hpp"

namespace pmqs {
namespace {

class Kkt final : public Metric {
 public:
  Kkt(const Options& options, Host& host)
      : projector_(host.projector()), weight_(options["alpha"].number()) {}

  [[nodiscard]] std::vector<std::string> columns() const override { return {"kkt"}; }

  void measure(const Observation& observation, VectorOut cells) override {
    Vector gradient(observation.x.size());
    lagrangian_gradient(observation.gradients, observation.multipliers, gradient);
    cells[0] = gradient_mapping(projector_, observation.x, gradient, weight_).norm();
  }

 private:
  Projector& projector_;
  double weight_;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Kkt)

#include "pmqs/sdk.hpp"

namespace pmqs {
namespace {

class Violation final : public Metric {
 public:
  Violation(const Options& /*options*/, Host& host) : shape_(host.estimator().shape()) {}

  [[nodiscard]] std::vector<std::string> columns() const override { return {"violation"}; }

  void measure(const Observation& observation, VectorOut cells) override {
    cells[0] = 0;
    for (Index i = 0; i < shape_.constraint_count(); ++i) {
      cells[0] += violation_of(shape_.constraints[i], observation.constraints()[i]);
    }
  }

 private:
  const Shape& shape_;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Violation)

#include "pmqs/export.hpp"

namespace pmqs {
namespace {

class Objective final : public Metric {
 public:
  [[nodiscard]] std::vector<std::string> columns() const override { return {"objective"}; }

  void measure(const Observation& observation, VectorOut cells) override {
    cells[0] = observation.values[0];
  }
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Objective)

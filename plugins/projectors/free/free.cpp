#include "pmqs/export.hpp"

namespace pmqs {
namespace {

class Free final : public Projector {
 public:
  void project(VectorOut /*point*/) override {}
  [[nodiscard]] double diameter() const override { return infinity; }
  void differentiate(VectorIn /*point*/, VectorIn /*projected*/, VectorOut /*direction*/) override {
  }
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Free)

#include "pmqs/export.hpp"

namespace pmqs {
namespace {

class Zero final : public Curvature {
 public:
  bool select(VectorIn /*x*/, Batch /*batch*/, std::span<Symmetric> /*matrices*/) override {
    return false;
  }
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Zero)

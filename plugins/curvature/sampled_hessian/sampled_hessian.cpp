#include "pmqs/batch_hessians.hpp"
#include "pmqs/export.hpp"

namespace pmqs {
namespace {

class SampledHessian final : public Curvature {
 public:
  SampledHessian(const Options& /*options*/, Host& host) : hessians_(host.estimator()) {}

  bool select(VectorIn x, Batch batch, std::span<Symmetric> matrices) override {
    hessians_.evaluate(x, batch, matrices);
    return true;
  }

 private:
  BatchHessians hessians_;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::SampledHessian)

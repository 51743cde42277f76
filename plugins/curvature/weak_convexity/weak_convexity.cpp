#include <cmath>
#include <vector>

#include "pmqs/export.hpp"
#include "pmqs/symmetric.hpp"

namespace pmqs {
namespace {

class WeakConvexity final : public Curvature {
 public:
  WeakConvexity(const Options& options, Host& host) {
    const Shape& shape = host.estimator().shape();
    if (options.has("modulus")) {
      moduli_ = options["modulus"].numbers(shape.constraint_count());
      return;
    }
    for (const Constraint& constraint : shape.constraints) {
      if (std::isnan(constraint.modulus)) {
        options.refuse("the problem declares no modulus for the constraint \"" + constraint.name +
                       R"("; set "modulus", or use the curvature "zero")");
      }
      moduli_.push_back(constraint.modulus);
    }
  }

  bool select(VectorIn /*x*/, Batch /*batch*/, std::span<Symmetric> matrices) override {
    for (std::size_t i = 0; i < moduli_.size(); ++i) {
      matrices[i + 1] = scaled_identity(-moduli_[i]);
    }
    return false;
  }

 private:
  std::vector<double> moduli_;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::WeakConvexity)

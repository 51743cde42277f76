// Plugins of several roles. Each object counts its calls, and logs them when it is destroyed.

#include "by_role.hpp"

namespace pmqs {
namespace {

class CallCount {
 public:
  CallCount(const Options& /*options*/, Host& host) : host_(host) {}
  CallCount(const CallCount&) = delete;
  CallCount& operator=(const CallCount&) = delete;
  ~CallCount() {
    if (calls > 0) {
      host_.log(LogLevel::warning, std::to_string(calls) + " calls");
    }
  }

  std::int64_t calls = 0;

 private:
  Host& host_;
};

/// Σ₀ is a multiple of the identity, and there are no constraints.
struct CountingSolver final : Solver, CallCount {
  using CallCount::CallCount;

  SolveReport solve(const Subproblem& subproblem, VectorOut x, VectorOut /*multipliers*/) override {
    x = subproblem.center - subproblem.gradients.col(0) /
                                (subproblem.proximal_weight + subproblem.curvatures[0].scalar);
    subproblem.domain.project(x);
    return {1, ++calls % 2 == 1};
  }
};

struct CountingCurvature final : Curvature, CallCount {
  using CallCount::CallCount;

  bool select(VectorIn /*x*/, Batch /*batch*/, std::span<Symmetric> /*matrices*/) override {
    ++calls;
    return false;
  }
};

struct CountingHessian final : HessianModel, CallCount {
  using CallCount::CallCount;

  void reset(const HessianPoint& /*point*/, VectorIn /*diagonal*/) override {}
  void update(const HessianPoint& /*point*/, const AcceptedMove& /*move*/) override {}
  Symmetric matrix() override {
    ++calls;
    Symmetric twice_identity{};
    twice_identity.scalar = 2;
    return twice_identity;
  }
};

/// The box of radius 1.
struct CountingProjector final : Projector, CallCount {
  using CallCount::CallCount;

  void project(VectorOut point) override {
    ++calls;
    point = point.cwiseMax(-1).cwiseMin(1);
  }
  [[nodiscard]] double diameter() const override { return infinity; }
};

/// The option "role" picks the class.
const pmqs_plugin& counting_plugin(const std::string& role) {
  return *(role == "solver"      ? bridge::describe<CountingSolver>()
           : role == "curvature" ? bridge::describe<CountingCurvature>()
           : role == "hessian"   ? bridge::describe<CountingHessian>()
                                 : bridge::describe<CountingProjector>());
}

}  // namespace
}  // namespace pmqs

extern "C" __attribute__((visibility("default"))) const pmqs_plugin* pmqs_plugin_entry() {
  return pmqs::test::by_role<pmqs::counting_plugin>();
}

#include <string>

#include "pmqs/bounds.hpp"
#include "pmqs/export.hpp"

namespace pmqs {
namespace {

class Box final : public Projector {
 public:
  Box(const Options& options, Host& host) {
    if (options.has("radius") == (options.has("lower") || options.has("upper"))) {
      options.refuse(R"(give either "radius", or "lower" and/or "upper")");
    }
    const Index dimension = host.settings().dimension;
    const double radius = options.has("radius") ? options["radius"].number() : infinity;
    lower_ = read_bounds(options, "lower", dimension, "variables", -radius);
    upper_ = read_bounds(options, "upper", dimension, "variables", radius);
    if (Index worst = 0; (upper_ - lower_).minCoeff(&worst) < 0) {
      options["lower"].refuse(R"(is above "upper" for variable )" + std::to_string(worst + 1) +
                              "; the box would be empty");
    }
  }

  void project(VectorOut point) override { point = point.cwiseMax(lower_).cwiseMin(upper_); }

  [[nodiscard]] double diameter() const override { return (upper_ - lower_).norm(); }

  void differentiate(VectorIn point, VectorIn projected, VectorOut direction) override {
    direction = (point.array() == projected.array()).select(direction, 0);
  }

  [[nodiscard]] Polyhedron polyhedron() const override { return polyhedron_of_box(lower_, upper_); }

 private:
  Vector lower_;
  Vector upper_;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Box)

#include "pmqs/export.hpp"

namespace pmqs {
namespace {

class Ball final : public Projector {
 public:
  explicit Ball(const Options& options) : radius_(options["radius"].number()) {}

  void project(VectorOut point) override {
    if (const double length = norm(point); length > radius_) {
      point *= radius_ / length;
    }
  }

  [[nodiscard]] double diameter() const override { return 2 * radius_; }

  /// Outside the ball: radius/‖z‖ times the projection onto the tangent plane.
  void differentiate(VectorIn point, VectorIn projected, VectorOut direction) override {
    if (const double length = norm(point); length > radius_) {
      direction -= (projected.dot(direction) / (radius_ * radius_)) * projected;
      direction *= radius_ / length;
    }
  }

 private:
  static double norm(VectorIn point) {
    const double quick = point.norm();
    return quick < infinity ? quick : point.stableNorm();
  }

  double radius_;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Ball)

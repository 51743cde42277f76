#include "pmqs/sdk.hpp"

/// The set of x ≥ 0 with ‖x‖ ≤ radius.
struct MyProjector : pmqs::Projector {
  double radius;

  explicit MyProjector(const pmqs::Options& options) : radius(options["radius"].number()) {}

  /// One projection after another is exact for a cone and a ball around its tip, not in general.
  void project(pmqs::VectorOut point) override {
    point = point.cwiseMax(0);
    if (const double length = point.norm(); length > radius) {
      point *= radius / length;
    }
  }

  /// An upper bound will do.
  [[nodiscard]] double diameter() const override { return 2 * radius; }
};

PMQS_EXPORT(MyProjector)

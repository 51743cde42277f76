#include "pmqs/sdk.hpp"

/// The half-space x₁ + … + xₙ ≤ limit.
struct MyProjector : pmqs::Projector {
  double limit;

  explicit MyProjector(const pmqs::Options& options) : limit(options["limit"].number()) {}

  /// Moves along the normal (1, …, 1). A solver that needs the Jacobian gets finite differences
  /// of this, unless you override `differentiate` too.
  void project(pmqs::VectorOut point) override {
    const double excess = std::max(point.sum() - limit, 0.0);
    point.array() -= excess / static_cast<double>(point.size());
  }

  /// For a bounded set, any upper bound will do.
  [[nodiscard]] double diameter() const override { return pmqs::infinity; }
};

PMQS_EXPORT(MyProjector)

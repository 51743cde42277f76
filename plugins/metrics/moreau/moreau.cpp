#include <cmath>
#include <limits>
#include <vector>

#include "pmqs/export.hpp"
#include "pmqs/residual_metric.hpp"
#include "pmqs/residuals.hpp"

namespace pmqs {
namespace {

/// The prox minimises L(·, λ) + α/2 ‖· − x‖² over X0: here by projected gradient steps whose length
/// follows the curvature of the step before. A stream is represented by one large batch.
class Moreau final : public ResidualMetric {
 public:
  Moreau(const Options& options, Host& host)
      : ResidualMetric("moreau", Mean::of_squares, options),
        host_(host),
        weight_(options["alpha"].number()),
        tolerance_(options["tolerance"].number()),
        max_iterations_(options["max_iterations"].integer()),
        sizes_(fullest_sizes(host.estimator().shape(), 4096)),
        evaluation_(host.estimator().shape()) {}

  double residual(const Observation& observation) override {
    Point prox = evaluate(observation, observation.x);
    double curvature = weight_;
    for (std::int64_t pass = 1; pass < max_iterations_; ++pass) {
      const double distance = weight_ * (prox.x - observation.x).norm();
      const double error =
          gradient_mapping(host_.projector(), prox.x, prox.gradient, curvature).norm();
      if (error <= tolerance_ * distance + rounding * curvature * (1 + prox.x.norm())) {
        return distance;
      }
      Vector moved = prox.x - prox.gradient / curvature;
      host_.projector().project(moved);
      const Point next = evaluate(observation, moved);
      if (next.value > prox.value + rounding * evaluation_.values.cwiseAbs().sum()) {
        curvature *= 2;
        continue;
      }
      const Vector step = next.x - prox.x;
      curvature =
          std::max(curvature / 10, (next.gradient - prox.gradient).dot(step) / step.squaredNorm());
      prox = next;
    }
    if (!std::exchange(warned_, true)) {
      host_.log(LogLevel::warning,
                R"(a prox did not reach its tolerance; raise "alpha" or "max_iterations")");
    }
    return weight_ * (prox.x - observation.x).norm();
  }

 private:
  static constexpr double rounding = 64 * std::numeric_limits<double>::epsilon();

  struct Point {
    Vector x;
    double value;
    Vector gradient;
  };

  Point evaluate(const Observation& around, VectorIn x) {
    // The host's own draws for the trace count up from 0.
    const Batch batch{~static_cast<std::uint64_t>(around.iteration), sizes_};
    host_.estimator().estimate(x, batch, evaluation_.view());
    const Vector& values = evaluation_.values;
    const double lagrangian =
        values[0] + around.multipliers.dot(values.tail(around.multipliers.size()));
    Point point{x, lagrangian + weight_ / 2 * (x - around.x).squaredNorm(), Vector(x.size())};
    lagrangian_gradient(evaluation_.gradients, around.multipliers, point.gradient);
    point.gradient += weight_ * (x - around.x);
    return point;
  }

  Host& host_;
  double weight_;
  double tolerance_;
  std::int64_t max_iterations_;
  std::vector<std::int64_t> sizes_;
  EvaluationBuffer evaluation_;
  bool warned_ = false;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Moreau)

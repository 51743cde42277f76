#include <cmath>
#include <limits>
#include <utility>

#include "merit_function.hpp"
#include "pmqs/export.hpp"

namespace pmqs {
namespace {

using apg::Iterate;
using apg::length;

constexpr double rounding = 8 * std::numeric_limits<double>::epsilon();

class Apg final : public Solver {
 public:
  explicit Apg(const Options& options)
      : tolerance_(options["tolerance"].number()),
        growth_(options["backtracking"].number()),
        max_iterations_(options["max_iterations"].integer()) {}

  SolveReport solve(const Subproblem& subproblem, VectorOut x, VectorOut multipliers) override {
    const double convexity =
        subproblem.proximal_weight + std::max(subproblem.curvatures[0].scalar, 0.0);
    lipschitz_ = convexity;
    merit_.bind(subproblem);
    search_.x = subproblem.center;
    merit_.evaluate(search_);
    previous_ = search_;
    SolveReport report;
    for (double since_restart = 0;; ++since_restart) {  // k
      const double moved = gradient_step(subproblem);
      // The gradient mapping L·moved bounds the error in d by about mapping/convexity.
      report.converged = std::isfinite(moved) &&
                         (lipschitz_ * moved <= tolerance_ * convexity * next_.distance ||
                          moved <= rounding * (length(next_.x) + next_.gradient_size / lipschitz_));
      if (++report.iterations == max_iterations_ || report.converged || !std::isfinite(moved)) {
        break;
      }
      const bool uphill = wide_sum(move_.cwiseProduct(next_.x - previous_.x)) < 0;
      since_restart = uphill ? 0 : since_restart;
      if (since_restart == 0) {
        previous_.x = next_.x;
        previous_.pull = next_.pull;
        std::swap(search_, next_);
      } else {
        merit_.extrapolate(previous_, next_, since_restart / (since_restart + 3), search_);
        std::swap(previous_, next_);
      }
    }
    report.converged = report.converged && steps_resolve(convexity);
    x = next_.x;
    multipliers = next_.multipliers;
    return report;
  }

 private:
  /// Under a huge L a step is lost in the rounding of x, though the gradient is far from small.
  [[nodiscard]] bool steps_resolve(double convexity) const {
    const double size = length(next_.x);
    return rounding * lipschitz_ * size <= 1e-5 * (next_.gradient_size + convexity * size);
  }

  /// Backtracks to a projected gradient step from `search_` to `next_`, and returns its length.
  double gradient_step(const Subproblem& subproblem) {
    while (true) {
      next_.x = search_.x - (1 / lipschitz_) * search_.gradient;
      subproblem.domain.project(next_.x);
      merit_.evaluate(next_);
      move_ = next_.x - search_.x;
      const double squared = dot(move_, move_);
      // When rounding swamps the difference of values, the gradients give the same curvature.
      const bool values_resolve = lipschitz_ * squared > 1e6 * rounding * next_.value_size;
      const double bend = values_resolve
                              ? 2 * (next_.value - search_.value - dot(search_.gradient, move_))
                              : wide_sum((next_.gradient - search_.gradient).cwiseProduct(move_));
      const double noise = rounding * next_.gradient_size * std::sqrt(squared);
      if (!(bend > (1 + 1e-5) * lipschitz_ * squared + noise)) {
        return std::sqrt(squared);
      }
      // φ is quartic, so the curvature over a long step overstates that over a short one.
      lipschitz_ = std::max(growth_ * lipschitz_, std::min(bend / squared, 10 * lipschitz_));
    }
  }

  apg::MeritFunction merit_;
  double tolerance_;
  double growth_;  ///< η
  std::int64_t max_iterations_;
  double lipschitz_ = 0;  ///< L
  Iterate search_;        ///< yᵏ
  Iterate next_;          ///< xᵏ⁺¹
  Iterate previous_;      ///< xᵏ
  Vector move_;           ///< xᵏ⁺¹ − yᵏ
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Apg)

#include "pmqs/autodiff.hpp"

/// The point nearest to a noisy target, subject to x₁ + x₂ ≤ limit.
struct MyProblem : pmqs::AutodiffOracle<MyProblem> {
  double limit;

  explicit MyProblem(const pmqs::Options& options)
      : AutodiffOracle({.dimension = 2,
                        .constraints = {{"sum"}},
                        .strata = {pmqs::Stratum::stream("target")}}),
        limit(options["limit"].number()) {}

  void terms(const auto& x, pmqs::Sample sample, auto& values) const {
    const Eigen::Vector2d target{2 + sample.random.normal(), 1 + sample.random.normal()};
    values[0] = (x - target).squaredNorm() / 2;
    values[1] = x.sum() - limit;
  }
};

PMQS_EXPORT(MyProblem)

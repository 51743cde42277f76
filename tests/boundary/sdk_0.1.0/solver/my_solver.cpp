#include "pmqs/sdk.hpp"

/// Projected gradient steps on the subproblem φ, which pmqs/solver.hpp defines.
struct MySolver : pmqs::Solver {
  double tolerance;
  std::int64_t max_iterations;

  explicit MySolver(const pmqs::Options& options)
      : tolerance(options["tolerance"].number()),
        max_iterations(options["max_iterations"].integer()) {}

  /// Returns ∇φ at x, and writes the multipliers μ there.
  static pmqs::Vector gradient_at(const pmqs::Subproblem& subproblem, pmqs::VectorIn x,
                                  pmqs::VectorOut multipliers) {
    const pmqs::Vector d = x - subproblem.center;
    pmqs::Vector gradient = subproblem.gradients.col(0) + subproblem.proximal_weight * d;
    pmqs::add_product(subproblem.curvatures[0], d, 1, gradient);
    pmqs::Vector bend(d.size());  // Σ_i d
    for (pmqs::Index i = 0; i < multipliers.size(); ++i) {
      const auto slope = subproblem.gradients.col(i + 1);
      bend.setZero();
      pmqs::add_product(subproblem.curvatures[i + 1], d, 1, bend);
      const double model = subproblem.constraint_values[i] + d.dot(slope + bend / 2);
      multipliers[i] = subproblem.updated_multiplier(i, model);
      gradient += multipliers[i] * (slope + bend);
    }
    return gradient;
  }

  pmqs::SolveReport solve(const pmqs::Subproblem& subproblem, pmqs::VectorOut x,
                          pmqs::VectorOut multipliers) override {
    x = subproblem.center;
    pmqs::Vector gradient = gradient_at(subproblem, x, multipliers);
    const double enough = tolerance * std::max(gradient.norm(), subproblem.gradients.col(0).norm());
    double step = 1 / subproblem.proximal_weight;
    pmqs::Vector trial_multipliers(multipliers.size());
    pmqs::SolveReport report;
    while (!report.converged && report.iterations < max_iterations) {
      ++report.iterations;
      pmqs::Vector trial = x - step * gradient;
      subproblem.domain.project(trial);
      const pmqs::Vector move = trial - x;
      const pmqs::Vector trial_gradient = gradient_at(subproblem, trial, trial_multipliers);
      if (step * move.dot(trial_gradient - gradient) > move.squaredNorm()) {
        step /= 2;  // it was longer than the curvature along the move allows
        continue;
      }
      x = trial;
      gradient = trial_gradient;
      multipliers = trial_multipliers;
      report.converged = move.norm() <= step * enough;
      step *= 1.5;
    }
    return report;
  }
};

PMQS_EXPORT(MySolver)

#pragma once

#include "pmqsopt/problem/sampled_problem.hpp"
#include "pmqsopt/subproblem/linearised_subproblem.hpp"

namespace pmqs::pmqsopt {

/// Minimises the largest violation, in the user's units, by Madsen's method: each step minimises
/// the largest of the linearised violations, within a distance that follows its success. A further
/// variable, the last, is the change of that maximum.
class LeastViolation {
 public:
  explicit LeastViolation(SampledProblem& problem) : problem_(problem) {
    for (Index i = 0; i < shape_.constraint_count(); ++i) {
      sides_.emplace_back(i + 1, 1);
      if (shape_.constraints[i].equality) {
        sides_.emplace_back(i + 1, -1);
      }
    }
  }

  /// Only ever lowers the violation of `point`, even if it throws.
  void improve(Anchor& point) {
    constexpr int most_steps = 60;
    constexpr double negligible = 1e-6;  // of the violation
    LinearisedSubproblem model{shape_.dimension + 1, std::ssize(sides_)};
    double radius = problem_.scaling().typical_length(point.x);
    Anchor trial = point;
    for (int step = 0; step < most_steps; ++step) {
      const double violation = point.largest_violation(shape_);
      const bool solved = propose(model, point, radius, trial.x);
      trial.at.values =
          point.at.values + point.at.gradients.transpose().lazyProduct(trial.x - point.x);
      const double promised = violation - trial.largest_violation(shape_);
      if (!(std::abs(promised) > negligible * violation)) {
        return;
      }
      const bool is_tried = promised > 0 && problem_.try_evaluate(trial);
      const double share = is_tried ? (violation - trial.largest_violation(shape_)) / promised : 0;
      radius *= share > 0.75 ? 4 : share > 0.25 ? 1 : 0.25;
      if (share > 0) {
        std::swap(point, trial);
      } else if (!solved) {
        return;
      }
    }
  }

 private:
  /// X0, and any value of the last variable.
  struct ExtendedDomain final : Projector {
    Projector& domain;

    explicit ExtendedDomain(Projector& inner) : domain(inner) {}
    void project(VectorOut point) override { domain.project(point.head(point.size() - 1)); }
    [[nodiscard]] double diameter() const override { return infinity; }
    [[nodiscard]] Polyhedron polyhedron() const override { return domain.polyhedron(); }
    void differentiate(VectorIn point, VectorIn projected, VectorOut direction) override {
      const Index size = point.size() - 1;
      domain.differentiate(point.head(size), projected.head(size), direction.head(size));
    }
  };

  /// The last variable has the slope of the most violated constraint, and so the unit of x.
  bool propose(LinearisedSubproblem& model, const Anchor& point, double radius, Vector& x) const {
    constexpr double stiffness = 1e8;  // σ ‖gradient‖² / α
    const Index size = shape_.dimension;
    for (Index k = 0; const auto& [function, sign] : sides_) {
      model.values[k] = sign * point.at.values[function];
      model.gradients.col(++k).head(size) = sign * point.at.gradients.col(function);
    }
    Index worst = 0;
    const double violation = model.values.maxCoeff(&worst);
    const double slope = model.gradients.col(1 + worst).head(size).norm();
    x = point.x;
    if (!(slope > tiny)) {
      return true;
    }
    model.values.array() -= violation;
    model.gradients.row(size).setConstant(-slope);
    model.gradients(size, 0) = slope;
    const double proximal = slope / radius;
    for (Index k = 0; k < model.count; ++k) {
      model.penalties[k] = stiffness * proximal / model.gradients.col(1 + k).squaredNorm();
    }
    ExtendedDomain domain(problem_.projector());
    PrimalDual solution{(Vector(size + 1) << point.x, 0).finished(), {}};
    const bool solved = model.solve(problem_.host().solver(), domain, proximal, solution);
    solution.require_finite();
    x = solution.x.head(size);
    model.multipliers = solution.multipliers;
    return solved;
  }

  SampledProblem& problem_;
  const Shape& shape_ = problem_.shape();
  std::vector<std::pair<Index, double>> sides_;  ///< a function and a sign; an equality has two
};

}  // namespace pmqs::pmqsopt

// The constants that a problem declares for (A3), (A4) and (A6). They hold for each ξ: one sample
// of each stratum. An unknown constant is NaN, which no comparison here can break.

#include <fmt/format.h>

#include <cmath>

#include "host/check/checks.hpp"

namespace pmqs::host::check {
namespace {

constexpr double constant_slack = 1 + 1e-6;

double modulus_of(const Shape& shape, Index function) {
  return function == 0 ? shape.bounds.objective_modulus : shape.constraints[function - 1].modulus;
}

EvaluationBuffer sum_of(const Subject& subject, const std::vector<Term>& terms, const Vector& x) {
  EvaluationBuffer sum(subject.shape);
  for (const Term& term : terms) {
    subject.add(term, x, sum);
  }
  return sum;
}

bool within_radius(const Subject& subject, const Vector& x) {
  return !(largest_size(x) > subject.shape.bounds.radius);
}

int trials_for(const Shape& shape) {
  return Subject::repeats(40.0 * static_cast<double>(shape.dimension * shape.function_count()), 2,
                          400);
}

/// A random direction in many variables meets little curvature. So this begins along the gradient
/// of `function`, and turns towards its lowest curvature by a shifted power iteration.
void require_moduli_near(Subject& subject, const Vector& x, Index function) {
  const std::vector<Term> terms = subject.draw_terms(1);
  const EvaluationBuffer here = sum_of(subject, terms, x);
  const double length = subject.magnitude(1e-3, 3);
  Vector direction = here.gradients.col(function).normalized() * subject.noise(1)[0] +
                     0.1 * subject.noise(x.size()).normalized();
  for (int turn = 0; turn < 5 && direction.allFinite(); ++turn) {
    const Vector step = 0.9 * (subject.projected(x + length * direction.normalized()) - x);
    if (step.norm() <= 1e-9 * x.norm() || !within_radius(subject, x + step)) {
      return;
    }
    const EvaluationBuffer there = sum_of(subject, terms, x + step);
    for (Index k = 0; k < here.values.size(); ++k) {
      const double bend = (here.gradients.col(k) - there.gradients.col(k)).dot(step);
      const double rounding =
          1e-6 * (here.gradients.col(k).norm() + there.gradients.col(k).norm()) * step.norm();
      const double modulus = modulus_of(subject.shape, k);
      if (bend > constant_slack * modulus * step.squaredNorm() + rounding) {
        throw Fault(fmt::format(
            "{}: declared {:.6g}, but one sample needs at least {:.6g}, on a step mostly in {}",
            subject.function_name(k), modulus, bend / step.squaredNorm(),
            subject.variable_name(largest_entry(step))));
      }
    }
    direction = step.normalized() +
                (here.gradients.col(function) - there.gradients.col(function)).normalized();
  }
}

void require_bounds_at(Subject& subject, const Vector& x) {
  const Bounds& bounds = subject.shape.bounds;
  const EvaluationBuffer here = sum_of(subject, subject.draw_terms(1), x);
  const Vector constraints = here.values.tail(subject.shape.constraint_count());
  if (constraints.norm() > constant_slack * bounds.constraint_norm) {
    throw Fault(fmt::format(
        "constraint_norm is declared as {:.6g}, but one sample has {:.6g}, most of it from {}",
        bounds.constraint_norm, constraints.norm(),
        subject.function_name(1 + largest_entry(constraints))));
  }
  for (Index k = 1; k < here.values.size(); ++k) {
    if (const double norm = here.gradients.col(k).norm();
        norm > constant_slack * bounds.constraint_gradient) {
      throw Fault(
          fmt::format("{}: constraint_gradient is declared as {:.6g}, but one sample has {:.6g}",
                      subject.function_name(k), bounds.constraint_gradient, norm));
    }
  }
}

}  // namespace

void check_constants(Subject& subject, Findings& findings) {
  const Shape& shape = subject.shape;
  std::vector<Index> declared;
  for (Index function = 0; function < shape.function_count(); ++function) {
    if (!std::isnan(modulus_of(shape, function))) {
      declared.push_back(function);
    }
  }
  const auto attempt = [&](const char* topic, double farthest,
                           const std::function<void(const Vector&, int)>& test) {
    int tried = 0;
    findings.attempt(topic, [&] {
      for (int trial = 0; trial < trials_for(shape); ++trial) {
        const Vector x = subject.inner_point(subject.scatter(subject.magnitude(0.01, farthest)));
        if (within_radius(subject, x)) {
          test(x, tried++);
        }
      }
    });
    if (tried == 0) {
      findings.note("no point that was tried lies within the declared radius");
    }
  };
  if (!declared.empty()) {
    attempt("weak-convexity moduli", 10, [&](const Vector& x, int trial) {
      require_moduli_near(subject, x, declared[trial % declared.size()]);
    });
  }
  if (shape.constraint_count() > 0 &&
      !(std::isnan(shape.bounds.constraint_norm) && std::isnan(shape.bounds.constraint_gradient))) {
    attempt("bounds", 100, [&](const Vector& x, int) { require_bounds_at(subject, x); });
  }
}

}  // namespace pmqs::host::check

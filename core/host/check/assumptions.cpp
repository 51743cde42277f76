// What can be seen of the paper's assumptions (A2) and (A5). A run does not need them.

#include <fmt/format.h>

#include <cmath>

#include "host/check/checks.hpp"
#include "pmqs/bridge/fault_text.hpp"

namespace pmqs::host::check {
namespace {

constexpr std::int64_t stream_samples = 4096;
constexpr double longest_move = 1e12;  // in lengths of x

/// Polyak's step on the distances to the linearised constraints, aimed beyond them.
Vector step_inwards(const EvaluationBuffer& here, const Vector& x) {
  const Index count = here.values.size() - 1;
  const Vector norms = here.gradients.rightCols(count).colwise().norm().cwiseMax(1e-150);
  const Vector distances = here.values.tail(count).cwiseQuotient(norms);
  const double farthest = distances.maxCoeff();
  const double margin = (farthest > 0 ? 0.3 : -4) * farthest + 1e-4 * (1 + x.norm());
  const Vector excess = (distances.array() + margin).cwiseMax(0);
  Vector direction = Vector::Zero(x.size());
  for (Index i = 0; i < count; ++i) {
    direction -= (excess[i] / norms[i]) * here.gradients.col(i + 1);
  }
  return (excess.squaredNorm() / direction.squaredNorm()) * direction;
}

std::string strict_feasibility(Subject& subject) {
  const Shape& shape = subject.shape;
  if (shape.constraints.empty()) {
    return "there are no constraints to meet";
  }
  if (const auto equality = std::ranges::find_if(shape.constraints, &Constraint::equality);
      equality != shape.constraints.end()) {
    return fmt::format(R"(no point is strictly feasible, since "{}" is an equality)",
                       equality->name);
  }
  const auto samples = static_cast<double>(subject.assembly.settings().pass_size +
                                           (shape.has_stream() ? stream_samples : 0));
  const int steps = Subject::repeats(0.1 * samples * static_cast<double>(shape.dimension), 10, 300);
  EvaluationBuffer here(shape);
  Vector x = subject.start;
  double least = infinity;
  Index worst = 0;
  std::string last_fault;
  // A few more steps once inside give a margin that is more than sampling noise.
  for (int step = 0, inside = 0; step < steps && inside < 5; ++step, inside += least < 0 ? 1 : 0) {
    try {
      subject.assembly.watcher().estimate(x, {0, fullest_sizes(shape, stream_samples)},
                                          here.view());
      Index largest = 0;
      if (const double value = here.values.tail(shape.constraint_count()).maxCoeff(&largest);
          value < least) {
        least = value;
        worst = largest + 1;
      }
      if (const Vector move = step_inwards(here, x); move.norm() < longest_move * (1 + x.norm())) {
        x = subject.projected(x + move);
        continue;
      }
    } catch (const std::exception& fault) {
      last_fault = bridge::fault_text(fault);
    }
    // Flat or opposed gradients give no step, and an unbounded X0 lets a long one overflow.
    x = subject.inner_point(subject.scatter(subject.magnitude(0.1, 10)));
  }
  if (least == infinity) {
    return "found no strictly feasible point; the search ended since " + last_fault;
  }
  if (least >= 0) {
    return fmt::format("a short search found no strictly feasible point; at the best, {} is {:.3g}",
                       subject.function_name(worst), least);
  }
  return fmt::format("found a strictly feasible point, with every constraint at most {:.3g}{}",
                     least,
                     shape.has_stream() ? fmt::format(" on {} samples", stream_samples) : "");
}

}  // namespace

void note_assumptions(Subject& subject, Findings& findings) {
  const double diameter = subject.assembly.projector().diameter();
  findings.note(std::isfinite(diameter)
                    ? fmt::format("(A2) X0 is bounded, with diameter {:.3g}", diameter)
                    : "(A2) X0 is not bounded, so the theorems do not cover this run");
  findings.note("(A5) " + strict_feasibility(subject));
}

}  // namespace pmqs::host::check

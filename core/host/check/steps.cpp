// The first steps of the algorithm, and the metrics before and after them.

#include <fmt/format.h>

#include <cmath>

#include "host/check/checks.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host::check {
namespace {

struct Iterate {
  std::int64_t iteration;
  Vector x;
  Vector multipliers;
};

/// The buffers begin as NaN, so that an entry that is not written shows.
Iterate sound_iterate(const Subject& subject, std::int64_t iteration,
                      void (Algorithm::*read)(VectorOut, VectorOut) const, const char* name) {
  Iterate iterate{iteration, Vector::Constant(subject.shape.dimension, unknown),
                  Vector::Constant(subject.shape.constraint_count(), unknown)};
  (subject.assembly.algorithm().*read)(iterate.x, iterate.multipliers);
  const std::string what = fmt::format("`{}` after {} steps", name, iteration);
  require_within(subject, subject.assembly.projector(), iterate.x, what);
  for (Index i = 0; i < iterate.multipliers.size(); ++i) {
    if (!std::isfinite(iterate.multipliers[i])) {
      throw Fault(fmt::format("{} has {} for the multiplier of {}", what, iterate.multipliers[i],
                              subject.function_name(i + 1)));
    }
  }
  return iterate;
}

/// The first iterate and the last.
std::vector<Iterate> first_steps(const Subject& subject) {
  Assembly& assembly = subject.assembly;
  std::int64_t steps = 10;
  for (const std::int64_t limit :
       {assembly.settings().max_iterations, assembly.algorithm().plan().iterations}) {
    steps = limit > 0 ? std::min(steps, limit) : steps;
  }
  const std::int64_t budget = std::max<std::int64_t>(3 * assembly.settings().pass_size, 100000);
  std::vector<Iterate> ends(2, sound_iterate(subject, 0, &Algorithm::current, "current"));
  bool running = true;
  for (std::int64_t step = 1; running && step <= steps; ++step) {
    running = take_step(assembly.algorithm()) && assembly.estimator().evaluations() < budget;
    ends[1] = sound_iterate(subject, step, &Algorithm::current, "current");
    sound_iterate(subject, step, &Algorithm::answer, "answer");
  }
  static_cast<void>(assembly.algorithm().remarks());
  return ends;
}

void require_finite_cells(const Subject& subject, Metric& metric, const Iterate& iterate) {
  EvaluationBuffer functions(subject.shape);
  subject.assembly.watcher().estimate(iterate.x, {0, fullest_sizes(subject.shape, 256)},
                                      functions.view());
  const auto& [values, gradients] = functions;
  const std::vector<std::string> columns = metric.columns();
  Vector cells = Vector::Constant(std::ssize(columns), unknown);
  metric.measure({iterate.iteration,
                  {iterate.x.data(), iterate.x.size()},
                  {iterate.multipliers.data(), iterate.multipliers.size()},
                  {values.data(), values.size()},
                  {gradients.data(), gradients.rows(), gradients.cols()}},
                 cells);
  for (Index k = 0; k < cells.size(); ++k) {
    if (!std::isfinite(cells[k])) {
      throw Fault(fmt::format(R"(column "{}" is {} or not written after {} steps)", columns[k],
                              cells[k], iterate.iteration));
    }
  }
}

}  // namespace

bool take_step(Algorithm& algorithm) {
  try {
    const Verdict verdict = algorithm.step();
    if (verdict > Verdict::diverged) {
      throw Fault(fmt::format("`step` returned the unknown verdict {}", static_cast<int>(verdict)));
    }
    return verdict == Verdict::running;
  } catch (const Error& fault) {
    if (fault.status() != PMQS_OUT_OF_BUDGET) {
      throw;
    }
    return false;
  }
}

void check_steps(Subject& subject, Findings& findings) {
  std::vector<Iterate> ends;
  if (!findings.attempt("first steps", [&] { ends = first_steps(subject); })) {
    return;
  }
  for (std::size_t k = 0; const Choice& choice : subject.assembly.configuration().metrics()) {
    Metric& metric = *subject.assembly.metrics()[k++];
    findings.heading(fmt::format(R"(metric "{}")", choice.plugin->name));
    findings.attempt("finite columns", [&] {
      for (const Iterate& iterate : ends) {
        require_finite_cells(subject, metric, iterate);
      }
    });
  }
}

}  // namespace pmqs::host::check

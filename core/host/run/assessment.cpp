#include "host/run/assessment.hpp"

#include "pmqs/error.hpp"
#include "pmqs/residuals.hpp"

namespace pmqs::host {
namespace {

/// A stream is judged on fresh samples, in groups whose spread gives the standard errors.
constexpr int stream_groups = 64;
constexpr std::int64_t stream_group_size = 4096;

struct Measurement {
  EvaluationBuffer mean;
  Vector standard_errors;
};

Measurement measure_streams(Assembly& assembly, int threads, VectorIn x) {
  const Shape& shape = assembly.problem().shape;
  SampledEstimator fresh(assembly.problem(), {assembly.settings().seed, Channel::assessment},
                         threads);
  const auto sizes = fullest_sizes(shape, stream_group_size);
  EvaluationBuffer mean(shape);
  EvaluationBuffer group(shape);
  Vector squares = Vector::Zero(shape.function_count());
  for (int count = 1; count <= stream_groups; ++count) {
    fresh.estimate(x, {static_cast<std::uint64_t>(count), sizes}, group.view());
    const Vector surprise = group.values - mean.values;
    mean.values += surprise / count;
    squares += surprise.cwiseProduct(group.values - mean.values);
    mean.gradients += (group.gradients - mean.gradients) / count;
  }
  return {mean, (squares / (stream_groups * (stream_groups - 1))).cwiseSqrt()};
}

void assess(Assembly& assembly, Monitor& monitor, int threads, Vector x, const Vector& multipliers,
            RunResult& result) {
  const Shape& shape = assembly.problem().shape;
  if (!all_finite(x) || !all_finite(multipliers)) {
    throw Error(PMQS_NOT_FINITE, "the algorithm's answer is not finite");
  }
  // A mean of points of X0 can lie a rounding error outside it.
  Vector projected = x;
  assembly.projector().project(projected);
  x = all_finite(projected) ? projected : x;
  result.x.assign(x.begin(), x.end());

  const auto& [mean, errors] =
      result.exact ? Measurement{monitor.evaluate(x), Vector::Zero(shape.function_count())}
                   : measure_streams(assembly, threads, x);
  result.objective = mean.values[0];
  result.objective_standard_error = errors[0];
  for (Index i = 0; i < multipliers.size(); ++i) {
    ConstraintResult& constraint = result.constraints[i];
    constraint.value = mean.values[i + 1];
    constraint.standard_error = errors[i + 1];
    constraint.multiplier = multipliers[i];
  }
  const Residuals residuals =
      kkt_residuals(shape, assembly.projector(), x, multipliers, mean.values, mean.gradients);
  result.stationarity = residuals.stationarity;
  result.violation = residuals.violation;
  result.complementarity = residuals.complementarity;
}

}  // namespace

void assess_answer(Assembly& assembly, Monitor& monitor, int threads, RunResult& result) {
  const Shape& shape = assembly.problem().shape;
  const pmqs_vector start = assembly.settings().start;
  result.names = assembly.names();
  result.x.assign(start.data, start.data + start.size);
  result.exact = !shape.has_stream();
  for (const Constraint& constraint : shape.constraints) {
    result.constraints.push_back({constraint.name, constraint.equality});
  }

  Vector x(shape.dimension);
  Vector multipliers = Vector::Zero(shape.constraint_count());
  try {
    assembly.algorithm().answer(x, multipliers);
    assess(assembly, monitor, threads, x, multipliers, result);
  } catch (const Error&) {
    if (const Vector& last = assembly.estimator().last_finite_point(); last.size() > 0) {
      multipliers = multipliers.array().isFinite().select(multipliers, 0);
      assess(assembly, monitor, threads, last, multipliers, result);
    }
    throw;
  }
}

}  // namespace pmqs::host

#include "host/run/assessment.hpp"

#include "pmqs/error.hpp"
#include "pmqs/residuals.hpp"

namespace pmqs::host {
namespace {

/// A stream is judged on fresh samples, in groups whose spread gives the standard errors. There are
/// as many samples as the run used, within these limits on a group.
constexpr int stream_groups = 64;
constexpr std::int64_t smallest_group = 1 << 12;
constexpr std::int64_t largest_group = 1 << 18;

class Assessor {
 public:
  Assessor(Assembly& assembly, Monitor& monitor, int threads, bool converged)
      : needs_all_gradients_(converged || !assembly.problem().is_large_model()),
        assembly_(assembly),
        monitor_(monitor),
        shape_(assembly.problem().shape),
        fresh_(assembly.problem(), {assembly.settings().seed, Channel::assessment}, threads),
        mean_(shape_, 0),
        standard_errors_(Vector::Zero(shape_.function_count())) {}

  void assess(Vector x, const Vector& multipliers, const std::vector<Witness>& witnesses,
              RunResult& result) {
    if (!all_finite(x) || !all_finite(multipliers)) {
      throw Error(PMQS_NOT_FINITE, "the algorithm's answer is not finite");
    }
    assembly_.problem().oracle->polish(x);
    keep_in_domain(x);
    result.x.assign(x.begin(), x.end());

    Vector model_errors = Vector::Zero(shape_.function_count());
    Vector gradient(x.size());
    if (!needs_all_gradients_ && witnesses.empty()) {
      const Lagrangian& lagrangian = monitor_.evaluate_lagrangian(x, multipliers);
      mean_.values = lagrangian.values();
      gradient = lagrangian.gradient();
    } else {
      if (result.exact) {
        mean_ = monitor_.evaluate(x);
        model_errors = blend_gradients(x, witnesses, result);
      } else {
        measure_streams(x);
      }
      lagrangian_gradient(mean_.gradients, multipliers, gradient);
    }
    result.objective = mean_.values[0];
    result.objective_standard_error = standard_errors_[0];
    for (Index i = 0; i < multipliers.size(); ++i) {
      ConstraintResult& constraint = result.constraints[i];
      constraint.value = mean_.values[i + 1];
      constraint.standard_error = standard_errors_[i + 1];
      constraint.multiplier = multipliers[i];
    }
    const Residuals residuals =
        lagrangian_residuals(shape_, assembly_.projector(), x, multipliers, mean_.values, gradient);
    result.stationarity = residuals.stationarity;
    result.violation = residuals.violation;
    result.complementarity = residuals.complementarity + model_errors[0] +
                             multipliers.cwiseAbs().dot(model_errors.tail(multipliers.size()));
  }

 private:
  /// A point that is outside X0 by rounding alone stays, so that its exact pass need not be
  /// repeated.
  void keep_in_domain(Vector& x) {
    Vector projected = x;
    assembly_.projector().project(projected);
    if ((projected - x).norm() > 1e-14 * x.norm()) {
      x = projected;
    }
  }

  void measure_streams(VectorIn x) {
    const std::int64_t share = assembly_.estimator().evaluations() / stream_groups;
    const auto sizes = fullest_sizes(shape_, std::clamp(share, smallest_group, largest_group));
    mean_ = EvaluationBuffer(shape_);
    EvaluationBuffer group(shape_);
    Vector squares = Vector::Zero(shape_.function_count());
    for (int count = 1; count <= stream_groups; ++count) {
      fresh_.estimate(x, {static_cast<std::uint64_t>(count), sizes}, group.view());
      const Vector surprise = group.values - mean_.values;
      mean_.values += surprise / count;
      squares += surprise.cwiseProduct(group.values - mean_.values);
      mean_.gradients += (group.gradients - mean_.gradients) / count;
    }
    standard_errors_ = (squares / (stream_groups * (stream_groups - 1))).cwiseSqrt();
  }

  /// Replaces gradients by the witnesses' weighted means. Returns each function's mean
  /// linearisation error at x.
  Vector blend_gradients(VectorIn x, const std::vector<Witness>& witnesses, RunResult& result) {
    Vector errors = Vector::Zero(shape_.function_count());
    Vector totals = errors;
    EvaluationBuffer there(shape_);
    double radius = 0;
    for (const Witness& witness : witnesses) {
      if (witness.weights.size() != errors.size() || !(witness.weights.array() >= 0).all()) {
        throw Error(PMQS_FAILED, "a witness needs a weight of at least 0 for each function");
      }
      fresh_.estimate(witness.x, {0, fullest_sizes(shape_, 0)}, there.view());
      radius = std::max(radius, (x - witness.x).norm());
      for (Index k = 0; k < errors.size(); ++k) {
        if (witness.weights[k] > 0) {
          const double share = witness.weights[k] / (totals[k] += witness.weights[k]);
          const double error =
              mean_.values[k] - there.values[k] - there.gradients.col(k).dot(x - witness.x);
          errors[k] += share * (std::abs(error) - errors[k]);
          mean_.gradients.col(k) += share * (there.gradients.col(k) - mean_.gradients.col(k));
        }
      }
    }
    if (!witnesses.empty()) {
      result.counters.emplace_back("witnesses", witnesses.size());
      result.counters.emplace_back("witness_radius", radius);
    }
    return errors;
  }

  /// A weighted gradient may have fewer digits, so it does not test a claim of convergence.
  bool needs_all_gradients_;
  Assembly& assembly_;
  Monitor& monitor_;
  const Shape& shape_;
  SampledEstimator fresh_;
  EvaluationBuffer mean_;
  Vector standard_errors_;
};

}  // namespace

void assess_answer(Assembly& assembly, Monitor& monitor, int threads,
                   const std::optional<Vector>& chosen, bool converged, RunResult& result) {
  const Shape& shape = assembly.problem().shape;
  const pmqs_vector start = assembly.settings().start;
  result.names = assembly.names();
  result.x.assign(start.data, start.data + start.size);
  result.exact = !shape.has_stream();
  for (const Constraint& constraint : shape.constraints) {
    result.constraints.push_back({constraint.name, constraint.equality});
  }

  Assessor assessor(assembly, monitor, threads, converged);
  Vector x(shape.dimension);
  Vector multipliers = Vector::Zero(shape.constraint_count());
  try {
    assembly.algorithm().answer(x, multipliers);
    assessor.assess(chosen.value_or(x), multipliers,
                    chosen ? std::vector<Witness>() : assembly.algorithm().witnesses(), result);
  } catch (const Error&) {
    if (const Vector& last = assembly.estimator().last_finite_point(); last.size() > 0) {
      assessor.assess(last, multipliers.array().isFinite().select(multipliers, 0), {}, result);
    }
    throw;
  }
}

}  // namespace pmqs::host

#include "host/run/assessment.hpp"

#include "host/run/witnesses.hpp"
#include "pmqs/error.hpp"
#include "pmqs/residuals.hpp"

namespace pmqs::host {
namespace {

std::int64_t stream_group_size(Assembly& assembly, bool thorough) {
  const std::int64_t evaluations = assembly.estimator().evaluations();
  constexpr std::int64_t work_per_sample = 20;  // leaves the trace its share of a tenth
  const std::int64_t wanted =
      thorough ? std::clamp<std::int64_t>(evaluations / stream_groups, 1 << 12, 1 << 18)
               : std::max<std::int64_t>(evaluations / stream_groups / work_per_sample, 4);
  const SampleBudget& budget = assembly.sample_budget();
  return budget.is_set() ? std::min(wanted, budget.group_size * budget.measurements(evaluations))
                         : wanted;
}

class Assessor {
 public:
  Assessor(Assembly& assembly, Monitor& monitor, const AssessmentPlan& plan)
      : needs_all_gradients_(plan.converged || !assembly.problem().is_large_model()),
        assembly_(assembly),
        monitor_(monitor),
        shape_(assembly.problem().shape),
        fresh_(assembly.problem(), {assembly.settings().seed, Channel::assessment}, plan.threads),
        sizes_(fullest_sizes(shape_, stream_group_size(assembly, plan.thorough))),
        mean_(shape_, 0),
        standard_errors_(Vector::Zero(shape_.function_count())) {}

  /// Under `stop.samples`. Each witness takes a measurement of its own.
  [[nodiscard]] bool can_afford(const std::vector<Witness>& witnesses) const {
    const std::int64_t each = (shape_.has_stream() ? stream_groups : 1) * cost_of(shape_, sizes_);
    const SampleBudget& budget = assembly_.sample_budget();
    return (1 + std::ssize(witnesses)) * each <=
           budget.measurements(assembly_.estimator().evaluations()) * budget.measurement;
  }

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
      } else {
        standard_errors_ = measure_streams(x, mean_);
      }
      note_resolutions(x, result);
      if (!witnesses.empty()) {
        model_errors = blend_gradients(x, witnesses, result);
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
    const bool has_rows = provides(assembly_.configuration().lineup(), "projector.polyhedron");
    if (const Index rows = has_rows ? assembly_.projector().polyhedron().row_count : 0; rows > 0) {
      result.row_multipliers.resize(rows);
      assembly_.projector().row_multipliers(
          x - gradient, Eigen::Map<Vector>(result.row_multipliers.data(), rows));
    }
    result.violation = residuals.violation;
    result.complementarity = residuals.complementarity + model_errors[0] +
                             multipliers.cwiseAbs().dot(model_errors.tail(multipliers.size()));
    if (!witnesses.empty() && result.exact) {
      const double diameter = assembly_.projector().diameter();
      const double radius = std::isfinite(diameter) ? diameter : length_of(x);
      result.convex_bound = {
          result.complementarity + largest_fall(assembly_.projector(), x, gradient, radius),
          std::isfinite(diameter) ? infinity : radius};
    }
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

  [[nodiscard]] double length_of(VectorIn x) const {
    const pmqs_vector start = assembly_.settings().start;
    const double length = std::max(x.norm(), (x - VectorView(start.data, start.size)).norm());
    return length > 0 ? length : 1;
  }

  void note_resolutions(VectorIn x, RunResult& result) const {
    const pmqs_vector start = assembly_.settings().start;
    for (Index i = 0; i < shape_.constraint_count(); ++i) {
      result.constraints[i].resolution =
          value_resolution(mean_.gradients.col(i + 1), x, VectorView(start.data, start.size),
                           standard_errors_[i + 1]);
    }
  }

  /// On the same samples at each call. Returns the standard errors of the values.
  Vector measure_streams(VectorIn x, EvaluationBuffer& mean) {
    mean = EvaluationBuffer(shape_);
    EvaluationBuffer group(shape_);
    Vector squares = Vector::Zero(shape_.function_count());
    for (int count = 1; count <= stream_groups; ++count) {
      fresh_.estimate(x, {static_cast<std::uint64_t>(count), sizes_}, group.view());
      const Vector surprise = group.values - mean.values;
      mean.values += surprise / count;
      squares += surprise.cwiseProduct(group.values - mean.values);
      mean.gradients += (group.gradients - mean.gradients) / count;
    }
    return (squares / (stream_groups * (stream_groups - 1))).cwiseSqrt();
  }

  Vector blend_gradients(VectorIn x, const std::vector<Witness>& witnesses, RunResult& result) {
    const auto evaluate = [&](VectorIn point, EvaluationBuffer& there) {
      if (result.exact) {
        fresh_.estimate(point, {0, sizes_}, there.view());
      } else {
        measure_streams(point, there);
      }
    };
    Vector errors = blend_witnesses(witnesses, x, fresh_, evaluate, mean_);
    double radius = 0;
    for (const Witness& witness : witnesses) {
      radius = std::max(radius, (x - witness.x).norm());
    }
    result.counters.emplace_back("witnesses", witnesses.size());
    result.counters.emplace_back("witness_radius", radius);
    return errors;
  }

  /// A weighted gradient may have fewer digits, so it does not test a claim of convergence.
  bool needs_all_gradients_;
  Assembly& assembly_;
  Monitor& monitor_;
  const Shape& shape_;
  SampledEstimator fresh_;
  std::vector<std::int64_t> sizes_;
  EvaluationBuffer mean_;
  Vector standard_errors_;
};

}  // namespace

void assess_answer(Assembly& assembly, Monitor& monitor, const AssessmentPlan& plan,
                   const std::optional<Vector>& chosen, RunResult& result) {
  const Shape& shape = assembly.problem().shape;
  const pmqs_vector start = assembly.settings().start;
  result.names = assembly.names();
  result.x.assign(start.data, start.data + start.size);
  result.exact = !shape.has_stream();
  for (const Constraint& constraint : shape.constraints) {
    result.constraints.push_back({constraint.name, constraint.equality});
  }

  Assessor assessor(assembly, monitor, plan);
  Vector x(shape.dimension);
  Vector multipliers = Vector::Zero(shape.constraint_count());
  try {
    assembly.algorithm().answer(x, multipliers);
    std::vector<Witness> witnesses =
        chosen ? std::vector<Witness>() : assembly.algorithm().witnesses();
    if (assembly.sample_budget().is_set() && !assessor.can_afford(witnesses)) {
      witnesses.clear();
    }
    assessor.assess(chosen.value_or(x), multipliers, witnesses, result);
  } catch (const Error&) {
    if (const Vector& last = assembly.estimator().last_finite_point(); last.size() > 0) {
      assessor.assess(last, multipliers.array().isFinite().select(multipliers, 0), {}, result);
    }
    throw;
  }
}

}  // namespace pmqs::host

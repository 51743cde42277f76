#include "host/checkpoint/problem_probe.hpp"

#include <fmt/format.h>

#include <cmath>

namespace pmqs::host {
namespace {

std::string shape_text(const Shape& shape) {
  std::string sizes;
  for (const Stratum& stratum : shape.strata) {
    sizes += sizes.empty() ? "" : " + ";
    sizes += stratum.is_stream() ? "a stream of" : std::to_string(stratum.size);
  }
  return fmt::format("{} variables, {} constraints and {} samples", shape.dimension,
                     shape.constraint_count(), sizes.empty() ? "no" : sizes);
}

}  // namespace

ProblemProbe::ProblemProbe(const Assembly& assembly)
    : shape_(shape_text(assembly.problem().shape)), x_(assembly.problem().shape.dimension) {
  Vector multipliers(assembly.problem().shape.constraint_count());
  assembly.algorithm().answer(x_, multipliers);
  measure(assembly, !assembly.problem().is_large_model());
}

/// Rows of the data need few samples, since the data has a fingerprint of its own.
void ProblemProbe::measure(const Assembly& assembly, bool with_slopes) {
  constexpr std::int64_t most_samples = 4096;
  const Shape& shape = assembly.problem().shape;
  std::vector<std::int64_t> sizes;
  for (const Stratum& stratum : shape.strata) {
    const bool few = !with_slopes || stratum.is_stream() || stratum.row_set != 0;
    sizes.push_back(few ? 64 : stratum.size <= most_samples ? Batch::whole : most_samples);
  }
  EvaluationBuffer found(shape, with_slopes ? shape.function_count() : 0);
  SampledEstimator estimator(assembly.problem(), {0, Channel::assessment}, 1);
  try {
    if (with_slopes) {
      estimator.estimate(x_, {0, sizes}, found.view());
    } else {
      const Matrix no_sums(shape.function_count(), 0);
      estimator.estimate_weighted(x_, {0, sizes}, Weighting(no_sums), found.view());
    }
  } catch (const Error& fault) {
    if (fault.status() != PMQS_NOT_FINITE) {
      throw;
    }
    return;
  }
  values_ = found.values;
  slopes_ = found.gradients.colwise().norm();
}

std::string ProblemProbe::change_of_shape(const Assembly& assembly) const {
  const std::string now = shape_text(assembly.problem().shape);
  return now == shape_ ? "" : fmt::format("the problem had {}, and now has {}", shape_, now);
}

std::string ProblemProbe::change_of_functions(const Assembly& assembly) const {
  const Shape& shape = assembly.problem().shape;
  const bool has_slopes = slopes_.size() > 0 || values_.size() == 0;
  State::require(x_.size() == shape.dimension &&
                 (!has_slopes || slopes_.size() == values_.size()) &&
                 (values_.size() == 0 || values_.size() == shape.function_count()));
  ProblemProbe now;
  now.x_ = x_;
  now.measure(assembly, has_slopes);
  if (now.values_.size() < values_.size()) {
    return "the problem is no longer finite at the saved point";
  }
  for (Index k = 0; k < values_.size(); ++k) {
    // Another processor may round differently, and a large model may have single precision.
    const double rounding =
        has_slopes ? 1e-9 * (std::abs(values_[k]) + slopes_[k] * (1 + x_.norm())) + 1e-14
                   : 1e-4 * std::abs(values_[k]) + 1e-5 * values_.cwiseAbs().maxCoeff();
    const bool same_value = std::abs(now.values_[k] - values_[k]) <= rounding;
    if (!same_value || (has_slopes && std::abs(now.slopes_[k] - slopes_[k]) > rounding)) {
      return fmt::format(
          "the problem has changed: at the saved point, on fixed samples, {}{} was {:.10g} and is "
          "now {:.10g}",
          same_value ? "the slope of " : "",
          k == 0 ? "the objective"
                 : fmt::format(R"(the constraint "{}")", shape.constraints[k - 1].name),
          same_value ? slopes_[k] : values_[k], same_value ? now.slopes_[k] : now.values_[k]);
    }
  }
  return "";
}

}  // namespace pmqs::host

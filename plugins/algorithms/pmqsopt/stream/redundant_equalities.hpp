#pragma once

#include "pmqs/domain_faces.hpp"
#include "pmqsopt/stream/fresh_sample.hpp"

namespace pmqs::pmqsopt {

/// The functions that are equalities and follow from earlier ones or from X0, as far as the noise
/// lets one tell. Any finite sample makes them independent, and would hold x where two nearly
/// parallel surfaces happen to cross.
inline std::vector<Index> redundant_equalities(const Shape& shape, const FreshSample& sample,
                                               Projector& projector, bool separable) {
  constexpr double standard_errors = 5;  // a wrong guess is made afresh in the next stage
  struct Equality {
    Vector gradient;
    double value = 0;
    double gradient_error = 0;
    double value_error = 0;
  };
  if (std::ranges::none_of(shape.constraints, &Constraint::equality)) {
    return {};
  }
  DomainFaces faces;
  faces.find(projector, separable, sample.x());
  std::vector<Equality> basis;  // with orthogonal gradients
  basis.reserve(faces.normals.size() + shape.constraints.size());
  for (const Vector& normal : faces.normals) {
    basis.push_back({normal});
  }
  const Vector value_errors = sample.value_deviations() / std::sqrt(sample.size());
  const Vector gradient_errors = sample.gradient_deviations() / std::sqrt(sample.size());
  std::vector<Index> redundant;
  for (Index i = 1; i < shape.function_count(); ++i) {
    if (!shape.constraints[i - 1].equality) {
      continue;
    }
    const double rounding = value_resolution(sample.mean().gradients.col(i).norm(), 1);
    Equality rest{sample.mean().gradients.col(i), sample.mean().values[i], gradient_errors[i],
                  value_errors[i]};
    for (const Equality& earlier : basis) {
      const double share = earlier.gradient.dot(rest.gradient) / earlier.gradient.squaredNorm();
      rest.gradient -= share * earlier.gradient;
      rest.value -= share * earlier.value;
      rest.gradient_error = std::hypot(rest.gradient_error, share * earlier.gradient_error);
      rest.value_error = std::hypot(rest.value_error, share * earlier.value_error);
    }
    if (rest.gradient.norm() > standard_errors * rest.gradient_error + rounding) {
      basis.push_back(std::move(rest));
    } else if (std::abs(rest.value) <=
               standard_errors * rest.value_error + rounding * sample.x().norm()) {
      redundant.push_back(i);
    }
  }
  return redundant;
}

}  // namespace pmqs::pmqsopt

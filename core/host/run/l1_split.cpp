#include "host/run/l1_split.hpp"

#include <cmath>
#include <nlohmann/json.hpp>
#include <numbers>

#include "host/manifest/json.hpp"

namespace pmqs::host {
namespace {

Json json_of_bounds(VectorIn bounds) {
  Json list = Json::array();
  for (const double bound : bounds) {
    list.push_back(std::isfinite(bound) ? Json(bound) : Json());
  }
  return list;
}

}  // namespace

L1Split::L1Split(L1Term term, const Polyhedron& domain)
    : term_(std::move(term)),
      domain_(domain),
      lower_(Vector::Constant(x_size(), -infinity)),
      upper_(Vector::Constant(x_size(), infinity)) {
  const auto& [weights, centers] = term_;
  lower_.head(domain.dimension) = VectorView(domain.lower, domain.dimension);
  upper_.head(domain.dimension) = VectorView(domain.upper, domain.dimension);
  slopes_ = (upper_.array() <= centers.array()).select(-weights, weights);
  origin_ = centers;
  for (Index j = 0; j < x_size(); ++j) {
    if (weights[j] > 0 && lower_[j] < centers[j] && centers[j] < upper_[j]) {
      split_.push_back(j);
    }
  }
  for (Vector* each : {&lower_, &upper_, &slopes_, &origin_}) {
    each->conservativeResizeLike(Vector::Zero(x_size() + std::ssize(split_)));
  }
  for (Index below = x_size(); const Index j : split_) {
    lower_[below] = std::exchange(lower_[j], centers[j]) - centers[j];
    slopes_[below++] = -weights[j];
  }
}

std::string L1Split::projector_json() const {
  Json choice{{"plugin", domain_.row_count > 0 ? "polyhedron" : "box"},
              {"lower", json_of_bounds(lower_)},
              {"upper", json_of_bounds(upper_)}};
  if (domain_.row_count == 0) {
    return choice.dump();
  }
  std::vector<Index> below(x_size());  // counted from 1
  for (Index number = x_size(); const Index j : split_) {
    below[j] = ++number;
  }
  Json entries = Json::array();
  for (Index row = 0; row < domain_.row_count; ++row) {
    for (auto k = domain_.starts[row]; k < domain_.starts[row + 1]; ++k) {
      for (const Index column : {Index{domain_.columns[k]} + 1, below[domain_.columns[k]]}) {
        if (column > 0) {
          entries.push_back({row + 1, column, domain_.values[k]});
        }
      }
    }
  }
  choice["matrix"] = {
      {"rows", domain_.row_count}, {"columns", lower_.size()}, {"entries", std::move(entries)}};
  choice["row_lower"] = json_of_bounds(VectorView(domain_.row_lower, domain_.row_count));
  choice["row_upper"] = json_of_bounds(VectorView(domain_.row_upper, domain_.row_count));
  return choice.dump();
}

/// A move in z is at most √2 times as long in x.
Shape L1Split::shape_in_z(Shape shape) const {
  shape.dimension = lower_.size();
  if (!split_.empty()) {
    shape.bounds.objective_modulus *= 2;
    shape.bounds.constraint_gradient *= std::numbers::sqrt2;
    for (Constraint& constraint : shape.constraints) {
      constraint.modulus *= 2;
    }
  }
  return shape;
}

void L1Split::add_names(std::vector<std::string>& names) const {
  for (const Index j : split_) {
    names.push_back("(below its centre) " + names[j]);
  }
}

Vector L1Split::z_of(VectorIn x) const {
  Vector z = Vector::Constant(lower_.size(), unknown);
  move_to(x, z);
  return z;
}

/// Rounding must not take x off its lower bound.
double L1Split::joined(VectorIn z, Index k) const {
  const Index j = split_[k];
  const Index below = x_size() + k;
  return z[below] == lower_[below] && z[j] == lower_[j] && j < domain_.dimension ? domain_.lower[j]
                                                                                 : z[j] + z[below];
}

Vector L1Split::x_of(VectorIn z) const {
  Vector x = z.head(x_size());
  for (Index k = 0; k < std::ssize(split_); ++k) {
    x[split_[k]] = joined(z, k);
  }
  return x;
}

void L1Split::move_to(VectorIn x, VectorOut z) const {
  Vector head = x;
  for (Index k = 0; k < std::ssize(split_); ++k) {
    const Index j = split_[k];
    const double center = term_.centers[j];
    double& below = z[x_size() + k];
    const bool stays = joined(z, k) == x[j] && (z[j] == center || below == 0);
    head[j] = stays ? z[j] : std::max(x[j], center);
    below = stays ? below : std::min(x[j] - center, 0.0);
  }
  z.head(x_size()) = head;
}

void L1Split::add_gradients(const Matrix& by_x, Eigen::Map<Matrix> by_z) const {
  by_z.topRows(x_size()) += by_x;
  by_z.bottomRows(std::ssize(split_)) += by_x(split_, Eigen::all);
}

}  // namespace pmqs::host

// A solver's answers to seeded subproblems, against the optimality conditions.

#include <fmt/format.h>

#include <cmath>

#include "host/check/checks.hpp"
#include "pmqs/bridge/crossing.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host::check {
namespace {

/// A solver's own tolerance is not known, so only an error that none would allow is a fault.
constexpr double solver_error = 0.01;

/// Which terms the matrices have.
struct Structure {
  const char* name;
  bool scalar = false;
  bool diagonal = false;
  bool low_rank = false;
  bool products = false;
  bool objective_only = false;
};

/// Takes the place of an X0 with too many variables to solve over in a moment.
class SmallBox final : public Projector {
 public:
  static constexpr Index dimension = 30;

  explicit SmallBox(double radius) : radius_(radius) {}
  void project(VectorOut point) override { point = point.cwiseMax(-radius_).cwiseMin(radius_); }
  [[nodiscard]] double diameter() const override { return 2 * radius_ * std::sqrt(dimension); }
  void differentiate(VectorIn point, VectorIn projected, VectorOut direction) override {
    direction = (point.array() == projected.array()).select(direction, 0);
  }
  [[nodiscard]] Polyhedron polyhedron() const override { return polyhedron_of_box(lower_, upper_); }

 private:
  double radius_;
  Vector upper_ = Vector::Constant(dimension, radius_);
  Vector lower_ = -upper_;
};

/// Owns a Σ with eigenvalues between 0 and a few times `size`.
class DrawnMatrix {
 public:
  DrawnMatrix(Subject& subject, Index dimension, const Structure& structure, double size)
      : structure_(structure),
        size_(size),
        diagonal_(size * (2 * subject.noise(dimension).array().abs() - 1)),
        factor_(subject.noise(dimension).normalized()) {}

  [[nodiscard]] Symmetric view() {
    Symmetric matrix{};
    matrix.scalar = structure_.scalar ? size_ : 0;
    matrix.diagonal = structure_.diagonal ? diagonal_.data() : nullptr;
    if (structure_.low_rank) {
      matrix.rank = 1;
      matrix.factors = factor_.data();
      matrix.weights = &size_;
    }
    if (structure_.products) {
      matrix.self = this;
      matrix.product_norm = std::abs(size_);
      matrix.add_product = [](void* self, pmqs_vector v, double scale, pmqs_buffer sum,
                              const pmqs_sink*) -> pmqs_status {
        bridge::from_c(sum) += scale * static_cast<DrawnMatrix*>(self)->times(bridge::from_c(v));
        return PMQS_OK;
      };
    }
    return matrix;
  }

  [[nodiscard]] Vector times(const Vector& step) const {
    Vector product = (structure_.scalar ? size_ : 0) * step;
    if (structure_.diagonal) {
      product += diagonal_.cwiseProduct(step);
    }
    if (structure_.low_rank || structure_.products) {
      product += (size_ * factor_.dot(step)) * factor_;
    }
    return product;
  }

 private:
  Structure structure_;
  double size_;
  Vector diagonal_;
  Vector factor_;
};

/// A subproblem in units of 1, which is convex for the multipliers that it meets.
class DrawnSubproblem {
 public:
  DrawnSubproblem(Subject& subject, Projector& domain, const Vector& near, Index count,
                  const Structure& structure)
      : subject_(subject),
        domain_(domain),
        center_(nearest(near + subject.noise(near.size()).normalized())),
        gradients_(near.size(), 1 + count),
        values_(count),
        multipliers_(subject.noise(count).cwiseMax(0)),
        penalties_(count),
        equality_(count, 0) {
    for (Index k = 0; k <= count; ++k) {
      gradients_.col(k) = subject.noise(near.size()).normalized();
      matrices_.emplace_back(subject, near.size(),
                             k > 0 && structure.objective_only ? Structure{""} : structure,
                             k == 0 ? 2 : -0.05);
    }
    // One point of X0 meets all the linear models, which keeps the multipliers moderate.
    const Vector inside = nearest(center_ + subject.noise(near.size()).normalized()) - center_;
    for (Index i = 0; i < count; ++i) {
      equality_[i] = i == 2 ? 1 : 0;
      values_[i] = -gradients_.col(i + 1).dot(inside) - (i % 2 == 0 ? 0 : 1);
      penalties_[i] = subject.magnitude(0.3, 10);
    }
  }

  /// Returns whether the solver claims to have converged.
  bool require_solved() {
    std::vector<Symmetric> views(matrices_.size());
    std::ranges::transform(matrices_, views.begin(), &DrawnMatrix::view);
    const auto of = [](const Vector& vector) { return VectorView(vector.data(), vector.size()); };
    const Subproblem subproblem{
        domain_,        of(center_),
        of(values_),    {gradients_.data(), center_.size(), gradients_.cols()},
        views,          of(multipliers_),
        of(penalties_), equality_,
        weight};
    Vector x = Vector::Constant(center_.size(), unknown);
    Vector found = Vector::Constant(values_.size(), unknown);
    const bool converged = subject_.assembly.solver().solve(subproblem, x, found).converged;
    require_within(subject_, domain_, x, "the answer");

    const Vector expected = multipliers_at(subproblem, x);
    for (Index i = 0; i < found.size(); ++i) {
      if (!std::isfinite(found[i]) ||
          (converged && std::abs(found[i] - expected[i]) > solver_error * (1 + expected.norm()))) {
        throw Fault(fmt::format("multipliers[{}], of an {}: expected {:.6g}, found {:.6g}", i,
                                equality_[i] != 0 ? "equality" : "inequality", expected[i],
                                found[i]));
      }
    }
    const Vector left = residual(x, found);
    const double initial = residual(center_, multipliers_at(subproblem, center_)).norm();
    const double allowed = solver_error * std::max(initial, weight * (x - center_).norm()) + 1e-6 +
                           1e-12 * center_.norm();
    if (converged && !(left.norm() <= allowed)) {
      throw Fault(fmt::format(
          "it claims to have converged, but the optimality residual is {:.3g}, most of it in {}; "
          "expected at most {:.3g}",
          left.norm(), subject_.variable_name(largest_entry(left)), allowed));
    }
    return converged;
  }

 private:
  static constexpr double weight = 2;  // α

  [[nodiscard]] Vector nearest(Vector point) const {
    domain_.project(point);
    return point;
  }

  [[nodiscard]] Vector multipliers_at(const Subproblem& subproblem, const Vector& x) const {
    const Vector step = x - center_;
    Vector multipliers(values_.size());
    for (Index i = 0; i < values_.size(); ++i) {
      multipliers[i] = subproblem.updated_multiplier(
          i, values_[i] + (gradients_.col(i + 1) + matrices_[i + 1].times(step) / 2).dot(step));
    }
    return multipliers;
  }

  /// The gradient mapping of the Lagrangian.
  [[nodiscard]] Vector residual(const Vector& x, const Vector& multipliers) const {
    const Vector step = x - center_;
    Vector gradient = weight * step;
    for (Index k = 0; k < gradients_.cols(); ++k) {
      gradient +=
          (k == 0 ? 1 : multipliers[k - 1]) * (gradients_.col(k) + matrices_[k].times(step));
    }
    return weight * (x - nearest(x - gradient / weight));
  }

  const Subject& subject_;
  Projector& domain_;
  Vector center_;
  Matrix gradients_;
  Vector values_;
  Vector multipliers_;
  Vector penalties_;
  std::vector<std::uint8_t> equality_;
  std::vector<DrawnMatrix> matrices_;
};

std::vector<Structure> structures_for(const Subject& subject) {
  const Lineup& lineup = subject.assembly.configuration().lineup();
  std::vector<Structure> structures{{"zero Σ"}};
  if (solver_admits(lineup, "")) {  // a curvature that declares nothing
    structures.push_back({.name = "scalar Σ", .scalar = true});
  }
  if (solver_admits(lineup, "curvature.diagonal")) {
    structures.push_back({.name = "diagonal Σ", .diagonal = true});
  }
  if (subject.provides("solver.low_rank_objective")) {
    structures.push_back({.name = "low-rank Σ₀",
                          .diagonal = subject.provides("projector.separable") ||
                                      subject.provides("solver.diagonal_objective"),
                          .low_rank = true,
                          .objective_only = true});
  }
  if (solver_admits(lineup, "curvature.low_rank")) {
    structures.push_back({.name = "low-rank Σ", .low_rank = true});
  }
  if (solver_admits(lineup, "curvature.products")) {
    structures.push_back({.name = "Σ by products", .products = true});
  }
  return structures;
}

}  // namespace

bool check_solver(Subject& subject, Findings& findings) {
  const bool own_domain = subject.shape.dimension <= 2000;
  const Vector near = own_domain ? subject.start : Vector::Zero(SmallBox::dimension);
  int solved = 0;
  int unconverged = 0;
  bool holds = true;
  for (const Structure& structure : structures_for(subject)) {
    holds = holds && findings.attempt(fmt::format("subproblems with {}", structure.name), [&] {
      const Vector far = subject.scatter(1e6);
      SmallBox box(subject.projected(far) == far ? infinity : 0.2);
      Projector& domain = own_domain ? subject.assembly.projector() : box;
      for (const Index count : {0, 1, 1, 2, 3, 6}) {
        DrawnSubproblem subproblem(subject, domain, near, count, structure);
        unconverged += subproblem.require_solved() ? 0 : 1;
        ++solved;
      }
    });
  }
  if (unconverged > 0) {
    findings.note(fmt::format(
        "it did not converge on {} of {} subproblems, and said so; their optimality is not checked",
        unconverged, solved));
  }
  return holds;
}

}  // namespace pmqs::host::check

// A model of the Hessian, as it learns from seeded moves.

#include <fmt/format.h>

#include "host/check/checks.hpp"

namespace pmqs::host::check {
namespace {

/// A copy of a model's matrix: a diagonal D and terms of rank one.
class ModelMatrix {
 public:
  ModelMatrix(const Symmetric& given, Index dimension, const std::string& when)
      : diagonal_(Vector::Constant(dimension, given.scalar)) {
    if (given.add_product != nullptr) {
      throw Fault(fmt::format("{}: the matrix has a product callback", when));
    }
    if (given.rank < 0 ||
        (given.rank > 0 && (given.factors == nullptr || given.weights == nullptr))) {
      throw Fault(fmt::format("{}: `factors` or `weights` is missing", when));
    }
    if (given.diagonal != nullptr) {
      diagonal_ += VectorView(given.diagonal, dimension);
    }
    factors_ = MatrixView(given.factors, dimension, given.rank);
    weights_ = VectorView(given.weights, given.rank);
    if (!diagonal_.allFinite() || !factors_.allFinite() || !weights_.allFinite()) {
      throw Fault(fmt::format("{}: the matrix is not finite", when));
    }
    if (diagonal_.minCoeff() <= 0) {
      throw Fault(
          fmt::format("{}: `scalar` plus `diagonal` has the entry {:.6g}; expected all above 0",
                      when, diagonal_.minCoeff()));
    }
  }

  [[nodiscard]] Vector times(const Vector& vector) const {
    Vector product = diagonal_.cwiseProduct(vector);
    for (Index k = 0; k < weights_.size(); ++k) {
      product += weights_[k] * factors_.col(k).dot(vector) * factors_.col(k);
    }
    return product;
  }

  /// Conjugate gradients, preconditioned by D, meet any negative curvature within rank + 1 steps.
  void require_definite(Vector residual, const std::string& when) const {
    Vector direction = residual.cwiseQuotient(diagonal_);
    double square = residual.dot(direction);
    const double negligible = 1e-20 * square;
    for (Index step = 0; step <= weights_.size() && square > negligible; ++step) {
      const Vector image = times(direction);
      const double curvature = image.dot(direction);
      if (curvature <= 0) {
        throw Fault(
            fmt::format("{}: the matrix is not positive definite: vᵀBv is {:.6g} for a unit vector",
                        when, curvature / direction.squaredNorm()));
      }
      residual -= square / curvature * image;
      const double last =
          std::exchange(square, residual.cwiseAbs2().cwiseQuotient(diagonal_).sum());
      direction = residual.cwiseQuotient(diagonal_) + square / last * direction;
    }
  }

 private:
  Vector diagonal_;
  Matrix factors_;
  Vector weights_;
};

/// Moves on a function whose curvatures are between 1 and 4, or with `sign` −1 their negatives.
class MoveMaker {
 public:
  explicit MoveMaker(Subject& subject)
      : subject_(subject), curvatures_(4 * subject.noise(subject.start.size()).cwiseAbs2()) {}

  void reset(HessianModel& model) const { model.reset(point(), Vector::Constant(x_.size(), 2)); }

  void draw(double sign) {
    step_ = 0.1 * subject_.noise(x_.size());
    change_ = sign * curvatures_.cwiseProduct(step_);
  }
  void tell(HessianModel& model) const {
    model.update(point(), {view(step_), view(change_), {nullptr, 0}, 0.2});
  }

 private:
  static VectorView view(const Vector& vector) { return {vector.data(), vector.size()}; }
  [[nodiscard]] HessianPoint point() const {
    return {view(x_), view(multipliers_), 100, subject_.provides("projector.separable"), false};
  }

  Subject& subject_;
  Vector x_ = subject_.start;
  Vector multipliers_ = Vector::Zero(subject_.shape.constraint_count());
  Vector curvatures_;
  Vector step_;
  Vector change_;
};

void require_definite_throughout(HessianModel& model, MoveMaker& moves, const Vector& probe) {
  moves.reset(model);
  for (int count = 0; count <= 8; ++count) {
    const bool is_concave = count == 3 || count == 6;
    if (count > 0) {
      moves.draw(is_concave ? -1 : 1);
      moves.tell(model);
    }
    const std::string when =
        count == 0 ? "after `reset`"
                   : fmt::format("after move {}{}", count, is_concave ? ", which has sᵀy < 0" : "");
    ModelMatrix(model.matrix(), probe.size(), when).require_definite(probe, when);
  }
}

/// With B = RᵀR, unwhitening a whitened vector solves a system in B.
void require_same_factor(HessianModel& model, const Vector& probe) {
  Vector solution = probe;
  model.whiten({solution.data(), solution.size(), 1});
  model.unwhiten(solution);
  const double error =
      (ModelMatrix(model.matrix(), probe.size(), "").times(solution) - probe).norm() / probe.norm();
  if (!(error <= 1e-6)) {
    throw Fault(
        fmt::format("`whiten` and then `unwhiten` should undo a product with `matrix`, but miss by "
                    "a share of {:.3g}",
                    error));
  }
}

}  // namespace

bool check_hessian(Subject& subject, Findings& findings) {
  const Index dimension = subject.shape.dimension;
  const auto model = subject.assembly.create_hessian();
  const Vector probe = subject.noise(dimension);
  const auto same = [&](HessianModel& other) {
    return ModelMatrix(model->matrix(), dimension, "").times(probe) ==
           ModelMatrix(other.matrix(), dimension, "").times(probe);
  };
  MoveMaker moves(subject);
  const bool is_definite = findings.attempt(
      "positive definite", [&] { require_definite_throughout(*model, moves, probe); });
  const bool has_factor =
      subject.provides("hessian.factor") && subject.provides("solver.low_rank_objective");
  if (!is_definite ||
      (has_factor && !findings.attempt("factor", [&] { require_same_factor(*model, probe); }))) {
    return false;
  }
  const auto other = subject.assembly.create_hessian();
  const bool cannot_save =
      std::ranges::any_of(subject.assembly.unsaveable(),
                          [](const auto& title) { return title.starts_with("the hessian"); });
  const bool is_saved = cannot_save || findings.attempt("saves its state", [&] {
    State saved;
    saved(*model);
    State restored(saved.saved());
    restored(*other);
    moves.draw(1);
    moves.tell(*model);
    moves.tell(*other);
    if (!same(*other)) {
      throw Fault(
          "a restored object gives another matrix; list in `keep_state` all that it learns");
    }
  });
  return findings.attempt("reset forgets", [&] {
    const auto fresh = subject.assembly.create_hessian();
    moves.reset(*model);
    moves.reset(*fresh);
    if (!same(*fresh)) {
      throw Fault("after `reset`, the matrix still depends on the earlier moves");
    }
  }) && is_saved;
}

}  // namespace pmqs::host::check

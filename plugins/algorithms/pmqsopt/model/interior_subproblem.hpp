#pragma once

#include "pmqs/domain_faces.hpp"
#include "pmqsopt/problem/sampled_problem.hpp"
#include "pmqsopt/subproblem/linearised_subproblem.hpp"

namespace pmqs::pmqsopt {

/// The subproblem where a problem is not finite on the bounds of X0, as with log x or √x. Each
/// variable goes only a part of the way to its bound, while the others take their whole steps. Near
/// such a bound the curvature is that of one variable, and changes by orders of magnitude. So it
/// is solved in variables that the Hessian model's diagonal has scaled, with the
/// equalities of X0 as further constraints.
class InteriorSubproblem {
 public:
  explicit InteriorSubproblem(const SampledProblem& problem) : problem_(problem) {}

  [[nodiscard]] bool is_active() const { return active_; }

  /// The problem is not finite at `trial`. If that lies on a bound, steps keep inside from now on.
  void note_miss(const Vector& anchor, const Vector& trial) {
    if (faces_.center.size() == 0) {
      faces_.find(problem_.projector(), separable_, anchor);
    }
    const bool on_bound =
        (faces_.distances(trial).array() < touching * faces_.distances(anchor).array() &&
         faces_.distances(anchor).array().isFinite())
            .any();
    active_ = active_ || (on_bound && (separable_ || !faces_.normals.empty()));
  }

  /// As ProximalStep::take with Σ_i = 0.
  bool take(PrimalDual& point, const EvaluationBuffer& at, const StepWeights& weights) {
    const Index size = point.x.size();
    const Index count = point.multipliers.size();
    Vector diagonal = Vector::Constant(size, weights.proximal);
    if (weights.metric.diagonal != nullptr) {
      diagonal += VectorView(weights.metric.diagonal, size);
    }
    const Vector units = diagonal.cwiseSqrt().cwiseInverse();
    const std::vector<Vector> normals = faces_.normals_in(units);
    const Index total = count + std::ssize(normals);

    LinearisedSubproblem scaled{size, total};
    for (Index k = 0; k <= count; ++k) {
      scaled.gradients.col(k) = at.gradients.col(k).cwiseProduct(units);
      DomainFaces::remove_parts(normals, scaled.gradients.col(k));
    }
    scaled.values.head(count) = at.values.tail(count);
    scaled.multipliers.head(count) = point.multipliers;
    for (Index i = 0; i < total; ++i) {
      scaled.penalties[i] = i < count ? weights.penalties[i] : equality_penalty;
      scaled.equality[i] = i >= count || problem_.shape().constraints[i].equality ? 1 : 0;
      if (i >= count) {
        scaled.gradients.col(i + 1) = normals[i - count];
      }
    }
    SymmetricSum terms(size);
    for (Index k = 0; k < weights.metric.rank; ++k) {
      terms.add_outer(weights.metric.weights[k],
                      factor(weights.metric, k, size).cwiseProduct(units));
    }
    scaled.curvatures[0] = terms.view();

    Vector slopes(size);
    lagrangian_gradient(scaled.gradients, point.multipliers, slopes);
    Box moves = allowed_moves(point.x, slopes.cwiseQuotient(units), at.values[0]);
    moves.lower.array() /= units.array();
    moves.upper.array() /= units.array();

    PrimalDual move{Vector::Zero(size), {}};
    const bool solved = scaled.solve(problem_.host().solver(), moves, 1, move);
    move.require_finite();
    point = {in_domain(point.x + move.x.cwiseProduct(units)), move.multipliers.head(count)};
    return solved;
  }

  /// A move that changes a variable's distance from its bound severalfold changes that entry of the
  /// gradient by the variable's own curvature above all. Returns those curvatures at `to`, and 0
  /// for the other variables. One with a negative curvature keeps its entry of `diagonal`.
  [[nodiscard]] Vector own_curvatures(const Vector& from, const Vector& to, const Vector& change,
                                      const Vector& diagonal) const {
    const Vector ratios = faces_.distances(from).cwiseQuotient(faces_.distances(to));
    Vector curvatures = Vector::Zero(from.size());
    for (Index j = 0; j < from.size(); ++j) {
      if (const double size = std::abs(std::log(ratios[j]));
          std::isfinite(size) && size > std::log(least_ratio)) {
        const double secant = change[j] / (to[j] - from[j]);
        curvatures[j] = secant > 0 ? secant * std::pow(ratios[j], secant_power) : diagonal[j];
      }
    }
    return curvatures;
  }

  /// A first guess at how much more curved each variable is for being near its bound.
  [[nodiscard]] Vector stiffness(const Vector& x) const {
    const Vector distances = faces_.distances(x);
    return (distances.array() > 0).select(x.cwiseAbs().mean() / distances.array(), 1).max(1);
  }

  void keep_state(State& state) { state(faces_, active_); }

 private:
  static constexpr double share_to_bound = 0.9;  ///< a digit a step, which the model follows
  static constexpr double touching = 1e-6;  ///< of its last distance: a variable is on its bound
  /// Of the tolerance, so that thousands of variables together stay within it.
  static constexpr double negligible_share = 1e-4;
  /// Beside a curvature of 1. What it leaves of an equality's violation is corrected afterwards.
  static constexpr double equality_penalty = 1e8;
  /// Under this change of a distance, the Hessian model can follow the curvature by itself.
  static constexpr double least_ratio = 1.5;
  /// The curvature at the end of a move is the secant's times this power of the distances' ratio:
  /// about ½ for x log x, and 1 for log x.
  static constexpr double secant_power = 0.75;

  struct Box final : Projector {
    Vector lower;
    Vector upper;

    void project(VectorOut point) override { point = point.cwiseMax(lower).cwiseMin(upper); }
    [[nodiscard]] double diameter() const override { return infinity; }
    [[nodiscard]] Polyhedron polyhedron() const override { return polyhedron_of_box(lower, upper); }
    void differentiate(VectorIn point, VectorIn projected, VectorOut direction) override {
      direction = (point.array() == projected.array()).select(direction, 0);
    }
  };

  /// A variable goes no closer to a bound once neither its residual nor the objective would show
  /// it.
  [[nodiscard]] Box allowed_moves(const Vector& x, const Vector& slopes, double objective) const {
    constexpr double last_bits = 16;  // of x, within which a step could round onto the bound
    const double tolerance = problem_.host().settings().tolerance;
    const double negligible = negligible_share * (tolerance > 0 ? tolerance : finite_tolerance);
    const Scaling& scaling = problem_.scaling();
    const double length = std::min(scaling.typical_length(x), 1.0);
    const double size =
        std::max(std::abs(objective), Scaling::least_share * scaling.objective_range());
    const auto allowed = [&](Index j, double distance) {
      const bool arrived =
          distance <= negligible * length && std::abs(slopes[j]) * distance <= negligible * size;
      const double rounding = last_bits * std::numeric_limits<double>::epsilon() * std::abs(x[j]);
      return arrived || distance <= rounding ? 0 : share_to_bound * distance;
    };
    Box moves;
    moves.lower = moves.upper = x;
    for (Index j = 0; j < x.size(); ++j) {
      moves.lower[j] = -allowed(j, x[j] - faces_.lower[j]);
      moves.upper[j] = allowed(j, faces_.upper[j] - x[j]);
    }
    return moves;
  }

  /// Meets the equalities by moves in proportion to the distances from the bounds, since a
  /// projection would put the smallest variables on them. Only other faces of X0 call for that.
  [[nodiscard]] Vector in_domain(Vector x) const {
    constexpr double rounding = 1e-12;  // of x, by which a projection may move a point of X0
    const Vector units = faces_.distances(x).cwiseMin(x.norm()).cwiseMax(tiny * tiny).cwiseSqrt();
    for (const Vector& normal : faces_.normals_in(units)) {
      x += normal.dot((faces_.center - x).cwiseQuotient(units)) * normal.cwiseProduct(units);
    }
    x = x.cwiseMax(faces_.lower).cwiseMin(faces_.upper);
    const Vector nearest = projected(problem_.projector(), x);
    return (nearest - x).norm() <= rounding * x.norm() ? x : nearest;
  }

  const SampledProblem& problem_;
  bool separable_ = problem_.host().provides("projector.separable");
  DomainFaces faces_;  ///< empty before the first miss
  bool active_ = false;
};

}  // namespace pmqs::pmqsopt

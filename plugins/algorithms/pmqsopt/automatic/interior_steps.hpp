#pragma once

#include <cmath>
#include <limits>
#include <vector>

#include "../proximal_step.hpp"
#include "domain_faces.hpp"
#include "landscape.hpp"

namespace pmqs::pmqsopt {

/// Exact steps for a problem that is not finite on the bounds of X0, as with log x or √x. Each
/// variable goes only a part of the way to its bound, while the others take their whole steps. Near
/// such a bound the curvature is that of one variable, and changes by orders of magnitude. So the
/// subproblem is solved in variables that the secant matrix's diagonal has scaled, with the
/// equalities of X0 as further constraints.
class InteriorSteps {
 public:
  InteriorSteps(Host& host, const Landscape& landscape)
      : landscape_(landscape),
        solver_(host.solver()),
        separable_(host.provides("projector.separable")),
        negligible_(1e-4 * (host.settings().tolerance > 0 ? host.settings().tolerance : 1e-5)) {}

  [[nodiscard]] bool is_active() const { return active_; }

  /// The problem is not finite at `trial`. If that lies on a bound, steps keep inside from now on.
  void note_miss(const Vector& anchor, const Vector& trial) {
    if (faces_.center.size() == 0) {
      faces_ = DomainFaces::of(landscape_.projector(), separable_, anchor);
    }
    const bool on_bound =
        (faces_.distances(trial).array() < 1e-6 * faces_.distances(anchor).array() &&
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

    Matrix gradients(size, 1 + total);
    for (Index k = 0; k <= count; ++k) {
      gradients.col(k) = at.gradients.col(k).cwiseProduct(units);
      remove_parts(normals, gradients.col(k));
    }
    Vector values = Vector::Zero(total);
    Vector multipliers = values;
    Vector penalties = Vector::Constant(total, equality_penalty);
    std::vector<std::uint8_t> equality(total, 1);
    for (Index i = 0; i < count; ++i) {
      values[i] = at.values[i + 1];
      multipliers[i] = point.multipliers[i];
      penalties[i] = weights.penalties[i];
      equality[i] = landscape_.shape().constraints[i].equality ? 1 : 0;
    }
    for (Index i = count; i < total; ++i) {
      gradients.col(i + 1) = normals[i - count];
    }
    SymmetricSum terms(size);
    for (Index k = 0; k < weights.metric.rank; ++k) {
      terms.add_outer(weights.metric.weights[k],
                      factor(weights.metric, k, size).cwiseProduct(units));
    }
    std::vector<Symmetric> curvatures(1 + total);
    curvatures[0] = terms.view();

    Vector slopes(size);
    lagrangian_gradient(gradients, point.multipliers, slopes);
    Box moves = allowed_moves(point.x, slopes.cwiseQuotient(units), at.values[0]);
    moves.lower.array() /= units.array();
    moves.upper.array() /= units.array();

    const auto of = [](const Vector& vector) { return VectorView(vector.data(), vector.size()); };
    const Vector center = Vector::Zero(size);
    Vector move(size);
    Vector renewed(total);
    const SolveReport report = solver_.solve({moves,
                                              of(center),
                                              of(values),
                                              {gradients.data(), size, 1 + total},
                                              curvatures,
                                              of(multipliers),
                                              of(penalties),
                                              equality,
                                              1},
                                             move, renewed);
    if (!all_finite(move) || !all_finite(renewed)) {
      throw Error(PMQS_NOT_FINITE, "the subproblem's solution is not finite");
    }
    point = {in_domain(point.x + move.cwiseProduct(units)), renewed.head(count)};
    return report.converged;
  }

  /// A move that changes a variable's distance from its bound severalfold changes that entry of the
  /// gradient by the variable's own curvature above all. Returns those curvatures at `to`, and 0
  /// for the other variables. One that bends down keeps its entry of `diagonal`.
  [[nodiscard]] Vector own_curvatures(const Vector& from, const Vector& to, const Vector& change,
                                      const Vector& diagonal) const {
    const Vector ratios = faces_.distances(from).cwiseQuotient(faces_.distances(to));
    Vector curvatures = Vector::Zero(from.size());
    for (Index j = 0; j < from.size(); ++j) {
      if (const double size = std::abs(std::log(ratios[j]));
          std::isfinite(size) && size > std::log(telling_ratio)) {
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
  static constexpr double share_to_bound = 0.9;
  /// Beside a curvature of 1. What it leaves of an equality's violation is corrected afterwards.
  static constexpr double equality_penalty = 1e8;
  /// Under this change of a distance, the secant matrix can follow the curvature by itself.
  static constexpr double telling_ratio = 1.5;
  /// The curvature at the end of a move is the secant's times this power of the distances' ratio:
  /// about ½ for x log x, and 1 for log x.
  static constexpr double secant_power = 0.75;

  struct Box final : Projector {
    Vector lower;
    Vector upper;

    void project(VectorOut point) override { point = point.cwiseMax(lower).cwiseMin(upper); }
    [[nodiscard]] double diameter() const override { return infinity; }
    void differentiate(VectorIn point, VectorIn projected, VectorOut direction) override {
      direction = (point.array() == projected.array()).select(direction, 0);
    }
  };

  /// A variable goes no closer to a bound once neither its residual nor the objective would show
  /// it.
  [[nodiscard]] Box allowed_moves(const Vector& x, const Vector& slopes, double objective) const {
    const double length = std::min(landscape_.reach(x), 1.0);
    const double size = std::max(std::abs(objective), 1e-3 * landscape_.objective_range());
    const auto allowed = [&](Index j, double distance) {
      const bool arrived =
          distance <= negligible_ * length && std::abs(slopes[j]) * distance <= negligible_ * size;
      const double rounding = 16 * std::numeric_limits<double>::epsilon() * std::abs(x[j]);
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
    const Vector units = faces_.distances(x).cwiseMin(x.norm()).cwiseMax(1e-200).cwiseSqrt();
    for (const Vector& normal : faces_.normals_in(units)) {
      x += normal.dot((faces_.center - x).cwiseQuotient(units)) * normal.cwiseProduct(units);
    }
    x = x.cwiseMax(faces_.lower).cwiseMin(faces_.upper);
    const Vector nearest = projected(landscape_.projector(), x);
    return (nearest - x).norm() <= 1e-12 * x.norm() ? x : nearest;
  }

  const Landscape& landscape_;
  Solver& solver_;
  bool separable_;
  double negligible_;  ///< so far below the tolerance that thousands of variables stay within it
  DomainFaces faces_;  ///< empty before the first miss
  bool active_ = false;
};

}  // namespace pmqs::pmqsopt

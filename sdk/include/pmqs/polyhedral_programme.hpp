// Quadratic programmes over a polyhedron, by a primal-dual interior-point method that finishes on
// the active face. Time and memory follow the non-zeros of the rows and of their factor.
#pragma once

#include <functional>

#include "pmqs/projector.hpp"
#include "pmqs/quadratic/central_path.hpp"
#include "pmqs/quadratic/face.hpp"
#include "pmqs/shape.hpp"

namespace pmqs {

class PolyhedralProgramme {
 public:
  /// With d = x − center, minimise over the polyhedron
  ///
  ///   costᵀd + ½ Σ curvature_j d_j² + Σ (distance of dense_kᵀd from its bounds)² / (2 softness_k).
  ///
  /// A softness of 0 makes a dense row hard. That of an equality may be negative, so long as the
  /// whole stays convex.
  struct Terms {
    Vector center;
    Vector cost;
    Vector curvature;   ///< at least 0
    Matrix dense = {};  ///< a column for each such row
    Vector lower = {};
    Vector upper = {};
    Vector softness = {};
    double row_softness = 0;  ///< of the polyhedron's own rows, once they have unit length
  };

  struct Solution {
    Vector x;  ///< within the bounds exactly
    Vector row_multipliers;
    Vector dense_multipliers;
    std::int64_t iterations = 0;
    bool converged = false;
  };

  /// In `dimension` variables, of which the polyhedron may restrict only the first. Only the last
  /// `flat` may lack a curvature.
  PolyhedralProgramme(const Polyhedron& given, Index dimension, Index flat = 0)
      : scales_(Vector::Ones(given.row_count)),
        rows_(unit_rows(given, dimension, scales_)),
        system_(rows_, flat),
        lower_(Vector::Constant(system_.sparse_size(), -infinity)),
        upper_(-lower_) {
    lower_.head(given.dimension) = VectorView(given.lower, given.dimension);
    upper_.head(given.dimension) = VectorView(given.upper, given.dimension);
    lower_.tail(rows_.rows()) = scales_.cwiseProduct(VectorView(given.row_lower, rows_.rows()));
    upper_.tail(rows_.rows()) = scales_.cwiseProduct(VectorView(given.row_upper, rows_.rows()));
  }

  [[nodiscard]] Index dimension() const { return rows_.cols(); }

  /// The nearest point within the variables' bounds.
  [[nodiscard]] Vector clamped(VectorIn x) const {
    return x.cwiseMax(lower_.head(dimension())).cwiseMin(upper_.head(dimension()));
  }

  /// How far x lies beyond each row.
  [[nodiscard]] Vector row_distances(VectorIn x) const {
    const Vector values = rows_ * x;
    return (lower_.tail(values.size()) - values)
        .cwiseMax(values - upper_.tail(values.size()))
        .cwiseMax(0);
  }

  /// A distance from a row that is mere rounding at x.
  static double rounding_at(VectorIn x) { return 2e-13 * x.lpNorm<Eigen::Infinity>(); }

  /// `on_step` is called before each iteration, and may throw.
  Solution solve(const Terms& terms, const std::function<void()>& on_step = [] {}) {
    const Index count = terms.dense.cols();
    Vector lengths = count > 0 ? Vector(terms.dense.colwise().norm()) : Vector();
    lengths = (lengths.array() > 0).select(lengths, 1);
    system_.set_dense_rows(terms.dense * lengths.cwiseInverse().asDiagonal());
    face_of_.resize(0);
    quadratic::Programme programme = centred(terms, lengths);
    const auto [length, force] = normalise(programme);

    Solution solution;
    const Vector point = follow_path(programme, on_step, solution);
    solution.x = clamped(terms.center + length * point.head(dimension()));
    for (Index j = 0; j < dimension(); ++j) {  // the sum may have rounded it off its bound
      solution.x[j] = point[j] == programme.lower[j]   ? lower_[j]
                      : point[j] == programme.upper[j] ? upper_[j]
                                                       : solution.x[j];
    }
    solution.row_multipliers =
        force * scales_.cwiseProduct(point.segment(dimension(), rows_.rows()));
    solution.dense_multipliers = force * point.tail(count).cwiseQuotient(lengths);
    return solution;
  }

  /// Projects `direction` onto the smallest face that holds x.
  void project_onto_face(VectorIn x, VectorOut direction) {
    if (face_of_.size() != x.size() || face_of_ != x) {
      const Vector values = values_at(x);
      std::vector<quadratic::Side> sides(values.size());
      for (Index k = 0; k < values.size(); ++k) {
        const double gap = std::min(values[k] - lower_[k], upper_[k] - values[k]);
        sides[k] = gap <= 100 * rounding_at(x) ? quadratic::Side::lower : quadratic::Side::neither;
      }
      system_.set_dense_rows({});
      quadratic::factor_face(
          system_,
          Vector::NullaryExpr(values.size(), [&](Index k) { return k < x.size() ? 1.0 : 0.0; }),
          sides);
      face_of_ = x;
    }
    Vector right = Vector::Zero(system_.size());
    right.head(dimension()) = direction;
    direction = system_.solve(right, 3).head(dimension());
  }

 private:
  static quadratic::SparseRows unit_rows(const Polyhedron& given, Index dimension, Vector& scales) {
    if (given.row_count == 0) {
      return {0, dimension};
    }
    const Eigen::Map<const quadratic::SparseRows> rows(given.row_count, dimension,
                                                       given.starts[given.row_count], given.starts,
                                                       given.columns, given.values);
    for (Index i = 0; i < scales.size(); ++i) {
      const double length =
          VectorView(given.values + given.starts[i], given.starts[i + 1] - given.starts[i])
              .stableNorm();
      scales[i] = length > 0 ? 1 / length : 1;
    }
    return scales.asDiagonal() * rows;
  }

  [[nodiscard]] Vector values_at(VectorIn x) const {
    Vector values(lower_.size());
    values << x, rows_ * x;
    return values;
  }

  [[nodiscard]] quadratic::Programme centred(const Terms& terms, const Vector& lengths) const {
    const Vector values = values_at(terms.center);
    quadratic::Programme programme{terms.cost, Vector(system_.size()), Vector(system_.size()),
                                   Vector(system_.size()), rounding_at(terms.center) / 2};
    programme.diagonal << terms.curvature, Vector::Constant(rows_.rows(), terms.row_softness),
        terms.softness.cwiseQuotient(lengths.cwiseAbs2());
    programme.lower << lower_ - values, terms.lower.cwiseQuotient(lengths);
    programme.upper << upper_ - values, terms.upper.cwiseQuotient(lengths);
    return programme;
  }

  /// Changes the units to a guess of the step's length, and of the multipliers' size. Returns both.
  static std::pair<double, double> normalise(quadratic::Programme& programme) {
    constexpr double least_curvature = 1e-9;  // for a variable without any, to be a pivot
    auto& [cost, diagonal, lower, upper, rounding] = programme;
    const Index n = cost.size();
    double length = std::max({0.0, lower.maxCoeff(), -upper.minCoeff()});
    // The cost of a flat variable pulls on the others, through the rows that tie it to them.
    const double pull = (diagonal.head(n).array() > 0).select(0, cost.cwiseAbs()).maxCoeff();
    for (Index j = 0; j < n; ++j) {
      const double reach = diagonal[j] > 0 ? std::max(std::abs(cost[j]), pull) / diagonal[j] : 0;
      length = std::max(length, std::min(reach, upper[j] - lower[j]));
    }
    length = length > 0 ? length : 1;
    double force = cost.lpNorm<Eigen::Infinity>();
    force = force > 0 ? force : diagonal.head(n).maxCoeff() * length;
    cost /= force;
    diagonal.head(n) =
        (diagonal.head(n).array() > 0).select(diagonal.head(n) * (length / force), least_curvature);
    diagonal.tail(programme.rows()) *= force / length;
    lower /= length;
    upper /= length;
    rounding /= length;
    return {length, force};
  }

  /// The guess of the units may be far off, so the face is tried each time the gap has fallen well.
  Vector follow_path(const quadratic::Programme& programme, const std::function<void()>& on_step,
                     Solution& solution) {
    constexpr int most_steps = 100;
    constexpr double good_enough = 1e-12;  // for a point that is on no face
    constexpr double last_gap = 1e-24;
    quadratic::CentralPath path(system_, programme);
    double next_try = 1e-7;
    Vector best = path.point();
    double least_error = infinity;
    for (; solution.iterations < most_steps && next_try > last_gap; ++solution.iterations) {
      on_step();
      if (!path.step()) {
        break;
      }
      const double error = std::max(path.gap(), path.infeasibility());
      if (const double found = std::max(path.gap(), path.residual()); found < least_error) {
        least_error = found;
        best = path.point();
        for (Index k = dimension(); k < best.size(); ++k) {
          best[k] = path.sides()[k] == quadratic::Side::neither ? 0 : best[k];
        }
      }
      if (error <= next_try) {
        if (auto exact =
                quadratic::FaceSolve(system_, programme).from(path.point(), path.sides())) {
          solution.converged = true;
          return *std::move(exact);
        }
        next_try = error / 100;
      }
    }
    solution.converged = least_error <= good_enough;
    return best;
  }

  Vector scales_;  ///< that give the rows unit length
  quadratic::SparseRows rows_;
  quadratic::KktSystem system_;
  Vector lower_;  ///< of the variables, and then of those rows
  Vector upper_;
  Vector face_of_;  ///< the point whose face the system has factored, if any
};

}  // namespace pmqs

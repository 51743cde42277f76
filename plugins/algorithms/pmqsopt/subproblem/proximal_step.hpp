#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "pmqs/algorithm.hpp"
#include "pmqs/host.hpp"
#include "pmqs/planning.hpp"
#include "pmqs/symmetric.hpp"

namespace pmqs::pmqsopt {

inline VectorView view_of(const Vector& vector) { return {vector.data(), vector.size()}; }

struct PrimalDual {
  Vector x;
  Vector multipliers;  ///< λ

  void write(VectorOut to_x, VectorOut to_multipliers) const {
    to_x = x;
    to_multipliers = multipliers;
  }

  static PrimalDual start(Host& host) { return {start_of(host), start_multipliers_of(host)}; }

  void require_finite() const {
    if (!all_finite(x) || !all_finite(multipliers)) {
      throw Error(PMQS_NOT_FINITE, "the subproblem's solution is not finite");
    }
  }

  void keep_state(State& state) { state(x, multipliers); }
};

struct StepWeights {
  double proximal = 0;  ///< α
  Vector penalties;     ///< the σ_i
  Symmetric metric{};   ///< the part of Σ₀ that the schedule sets: τI in the paper
  /// For a non-convex subproblem: set the Σ_i to zero, and not raise α. Under a large σ, raising α
  /// would stop the step and blow up λ.
  bool drops_curvature = false;
};

/// One PMQSopt step, (1.7), from estimates that the schedule supplies. Allocates only at first.
class ProximalStep {
 public:
  explicit ProximalStep(Host& host)
      : projector_(host.projector()),
        curvature_(host.curvature()),
        solver_(host.solver()),
        is_linear_(host.provides("curvature.zero")),
        dimension_(host.settings().dimension),
        matrices_(host.estimator().shape().function_count()),
        objective_matrix_(dimension_),
        diagonal_sum_(dimension_),
        next_(PrimalDual::start(host)) {
    for (const Constraint& constraint : host.estimator().shape().constraints) {
      equality_.push_back(constraint.equality ? 1 : 0);
    }
  }

  /// Moves `point`, or throws and leaves it alone. `estimate` is of `batch` at the point.
  /// Returns whether the solver reached its tolerance. See SparseSteps for a shorter point.
  bool take(PrimalDual& point, const EvaluationBuffer& estimate, Batch batch,
            const StepWeights& weights) {
    select_matrices(point, batch, weights);
    next_.x.resize(point.x.size());
    const Index count = point.multipliers.size();
    Subproblem subproblem{.domain = projector_,
                          .center = {point.x.data(), point.x.size()},
                          .constraint_values = {estimate.values.data() + 1, count},
                          .gradients = {estimate.gradients.data(), point.x.size(), 1 + count},
                          .curvatures = matrices_,
                          .multipliers = {point.multipliers.data(), count},
                          .penalties = {weights.penalties.data(), count},
                          .equality = equality_,
                          .proximal_weight = weights.proximal};
    SolveReport report;
    if (!has_curvature_) {
      report = solve(subproblem);
    } else {
      report = weights.drops_curvature ? solve_or_flatten(subproblem, weights)
                                       : solve_safely(subproblem, weights);
    }
    next_.require_finite();
    std::swap(point, next_);
    return report.converged;
  }

  void add_counters(Remarks& remarks) const {
    remarks.counters.emplace_back("nonconvex_subproblems", nonconvex_);
  }

  void keep_state(State& state) { state(nonconvex_); }

 private:
  void select_matrices(const PrimalDual& point, Batch batch, const StepWeights& weights) {
    objective_given_ = !is_linear_ && curvature_.select(point.x, batch, matrices_);
    given_objective_ = objective_given_ ? matrices_[0] : Symmetric{};
    has_curvature_ = !is_linear_ && !std::ranges::all_of(matrices_, is_zero);
    if (!has_curvature_) {
      matrices_[0] = weights.metric;
      return;
    }
    measure_factors();
    if (objective_given_ && is_scalar(weights.metric)) {
      matrices_[0].scalar += weights.metric.scalar;
      return;
    }
    objective_matrix_.clear();
    objective_matrix_.add(1, weights.metric);
    objective_matrix_.add(1, given_objective_);
    for (Index i = 0; !objective_given_ && i < point.multipliers.size(); ++i) {
      objective_matrix_.add(-point.multipliers[i], matrices_[i + 1]);
    }
    matrices_[0] = objective_matrix_.view();
  }

  /// Σ₀ as the curvature gave it, or else Σ_i.
  [[nodiscard]] const Symmetric& given(Index function) const {
    return function == 0 ? given_objective_ : matrices_[function];
  }

  /// Σ₀ and an inequality's Σ_i are only ever added, so their rising terms need no measuring.
  void measure_factors() {
    factor_bounds_.setZero(2, std::ssize(matrices_));
    for (Index i = 0; i < std::ssize(matrices_); ++i) {
      const bool is_only_added = objective_given_ && (i == 0 || equality_[i - 1] == 0);
      for (Index k = 0; k < given(i).rank; ++k) {
        if (const double weight = given(i).weights[k]; weight < 0 || !is_only_added) {
          const VectorView column = factor(given(i), k, dimension_);
          factor_bounds_(weight < 0 ? 0 : 1, i) += weight * dot(column, column);
        }
      }
    }
  }

  SolveReport solve(const Subproblem& subproblem) {
    return solver_.solve(subproblem, next_.x, next_.multipliers);
  }

  /// φ need not be convex. But if H(μ) = Σ₀ + αI + Σ μ_i Σ_i is positive definite at a stationary
  /// point's multipliers, that point is the global minimiser. This asks for that with room to
  /// spare, both at d = 0 and at the solution, and gives nothing otherwise.
  std::optional<SolveReport> solve_if_convex(const Subproblem& subproblem,
                                             const StepWeights& weights) {
    const double allowed = 0.9 * (subproblem.proximal_weight + weights.metric.scalar);
    for (Index i = 0; i < next_.multipliers.size(); ++i) {
      next_.multipliers[i] = subproblem.updated_multiplier(i, subproblem.constraint_values[i]);
    }
    if (!(negative_curvature(subproblem) <= allowed)) {
      return std::nullopt;
    }
    const SolveReport report = solve(subproblem);
    return negative_curvature(subproblem) <= allowed ? std::optional(report) : std::nullopt;
  }

  /// Doubles α + τ until the subproblem is convex.
  SolveReport solve_safely(Subproblem& subproblem, const StepWeights& weights) {
    while (std::isfinite(subproblem.proximal_weight)) {
      if (const auto report = solve_if_convex(subproblem, weights)) {
        nonconvex_ += subproblem.proximal_weight > weights.proximal ? 1 : 0;
        return *report;
      }
      subproblem.proximal_weight = 2 * subproblem.proximal_weight + weights.metric.scalar;
    }
    throw Error(PMQS_NOT_FINITE, "no α makes the subproblem convex: its Σ is not finite");
  }

  SolveReport solve_or_flatten(const Subproblem& subproblem, const StepWeights& weights) {
    if (const auto report = solve_if_convex(subproblem, weights); report && report->converged) {
      return *report;
    }
    ++nonconvex_;
    std::ranges::fill(matrices_, Symmetric{});
    matrices_[0] = weights.metric;
    return solve(subproblem);
  }

  /// At least minus the smallest eigenvalue of H(μ) − (α + τ)I, at the multipliers in `next_`.
  double negative_curvature(const Subproblem& subproblem) {
    double lowest = 0;
    diagonal_sum_.clear();
    for (Index i = 0; i < std::ssize(matrices_); ++i) {
      const double scale = i == 0 ? 1
                                  : next_.multipliers[i - 1] -
                                        (objective_given_ ? 0 : subproblem.multipliers[i - 1]);
      if (scale == 0) {
        continue;
      }
      lowest += scale * (given(i).scalar + factor_bounds_(scale > 0 ? 0 : 1, i));
      lowest -= given(i).add_product != nullptr ? std::abs(scale) * given(i).product_norm : 0;
      if (given(i).diagonal != nullptr) {
        diagonal_sum_.add_diagonal(scale, VectorView(given(i).diagonal, dimension_));
      }
    }
    if (const double* diagonal = diagonal_sum_.view().diagonal) {
      lowest += VectorView(diagonal, dimension_).minCoeff();
    }
    return -lowest;
  }

  Projector& projector_;
  Curvature& curvature_;
  Solver& solver_;
  bool is_linear_;
  Index dimension_;
  std::vector<std::uint8_t> equality_;
  std::vector<Symmetric> matrices_;  ///< Σ₀, then the Σ_i
  Symmetric given_objective_{};
  bool objective_given_ = false;
  bool has_curvature_ = false;
  SymmetricSum objective_matrix_;
  Eigen::Matrix2Xd factor_bounds_;  ///< on the eigenvalues of each matrix's rank-one terms
  SymmetricSum diagonal_sum_;
  PrimalDual next_;
  std::int64_t nonconvex_ = 0;
};

}  // namespace pmqs::pmqsopt

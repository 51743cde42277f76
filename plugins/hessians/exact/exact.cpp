#include <Eigen/Eigenvalues>

#include "lagrangian_hessian.hpp"
#include "pmqs/export.hpp"
#include "pmqs/symmetric.hpp"

namespace pmqs {
namespace {

/// The Lagrangian's Hessian on a batch, with its eigenvalues made positive, plus a ridge that
/// follows the last error, as in Levenberg–Marquardt. Eigenvalues are relative to the diagonal D
/// that `reset` gives.
class ExactHessian final : public HessianModel, public Resumable {
 public:
  ExactHessian(const Options& options, Host& host)
      : shape_(small_shape(host)),
        hessian_(host.estimator()),
        has_low_rank_(host.provides("solver.low_rank_objective")),
        most_samples_(options.has("samples") ? options["samples"].integer()
                                             : samples_for_variable * shape_.dimension) {
    // Eigen orders its sums by these, and all ranks must get the same bits.
    Eigen::setCpuCacheSizes(1 << 15, 1 << 18, 1 << 21);
  }

  /// D itself is the ridge at first, since the Hessian may be 0 there, as a sigmoid's is.
  void reset(const HessianPoint& point, VectorIn diagonal) override {
    roots_ = diagonal.cwiseSqrt();
    eigenvalues_.setOnes(shape_.dimension);
    eigenvectors_.setIdentity(shape_.dimension, shape_.dimension);
    if (point.is_of_problem) {
      decompose(sampled_hessian(point), 1);
    }
  }

  void update(const HessianPoint& point, const AcceptedMove& move) override {
    const Vector step = move.step.cwiseProduct(roots_);
    const Vector change = move.gradient_change.cwiseQuotient(roots_);
    const Matrix last = eigenvectors_ * eigenvalues_.asDiagonal() * eigenvectors_.transpose();
    if (!point.is_of_problem) {
      decompose(secant_update(last, step, change, move.damping), 0);
      return;
    }
    const double missed_curvature = (change - last * step).norm() / step.norm();
    decompose(sampled_hessian(point), ridge_share * missed_curvature);
  }

  Symmetric matrix() override {
    const double least = has_low_rank_ ? eigenvalues_.minCoeff() : eigenvalues_.maxCoeff();
    sum_.clear();
    sum_.add_diagonal(least, roots_.cwiseAbs2());
    for (Index k = 0; k < eigenvalues_.size(); ++k) {
      sum_.add_outer(std::max(eigenvalues_[k] - least, 0.0),
                     eigenvectors_.col(k).cwiseProduct(roots_));
    }
    return sum_.view();
  }

  void keep_state(State& state) override {
    state.version(1);
    state(roots_, eigenvalues_, eigenvectors_, draws_);
    const Index n = roots_.size();
    State::require((n == 0 || n == shape_.dimension) && eigenvalues_.size() == n &&
                   eigenvectors_.rows() == n && eigenvectors_.cols() == n);
  }

 private:
  static constexpr Index most_variables = 2000;
  static constexpr std::int64_t samples_for_variable = 100;
  static constexpr double ridge_share =
      0.1;  ///< so a ridge that is not needed falls tenfold a step
  static constexpr double widest_spread = 1e-10;  ///< of the eigenvalues, which a solver can take
  static constexpr std::uint64_t first_draw = std::uint64_t{1} << 61;  ///< past an algorithm's own

  static const Shape& small_shape(Host& host) {
    const Shape& shape = host.estimator().shape();
    if (shape.dimension > most_variables) {
      throw InputError("the problem has " + std::to_string(shape.dimension) +
                       R"( variables, and a dense Hessian may have 2000; use "lbfgs")");
    }
    return shape;
  }

  /// D^(−½) H D^(−½). It needs no more samples than the gradients have.
  [[nodiscard]] Matrix sampled_hessian(const HessianPoint& point) {
    const std::int64_t most = std::min(most_samples_, point.samples);
    std::vector<std::int64_t> sizes(shape_.strata.size());
    std::ranges::transform(shape_.strata, sizes.begin(), [&](const Stratum& stratum) {
      return !stratum.is_stream() && stratum.size <= most ? Batch::whole : most;
    });
    const Vector inverses = roots_.cwiseInverse();
    return inverses.asDiagonal() *
           hessian_.at(point.x, point.multipliers, {first_draw + draws_++, sizes}) *
           inverses.asDiagonal();
  }

  /// BFGS with Powell's damping, for a function whose Hessian the problem does not give.
  static Matrix secant_update(const Matrix& matrix, const Vector& step, Vector change,
                              double least_share) {
    const Vector expected = matrix * step;
    const double assumed = expected.dot(step);
    if (const double found = change.dot(step); found < least_share * assumed) {
      const double kept = (1 - least_share) * assumed / (assumed - found);
      change = kept * change + (1 - kept) * expected;
    }
    return matrix + change * change.transpose() / change.dot(step) -
           expected * expected.transpose() / assumed;
  }

  /// A matrix that is not finite, or is 0, leaves the last one in place.
  void decompose(const Matrix& matrix, double ridge) {
    if (!matrix.allFinite()) {
      return;
    }
    const Eigen::SelfAdjointEigenSolver<Matrix> solver(matrix);
    const Vector sizes = solver.eigenvalues().cwiseAbs().array() + ridge;
    if (solver.info() == Eigen::Success && sizes.allFinite() && sizes.maxCoeff() > 0) {
      eigenvalues_ = sizes.cwiseMax(widest_spread * sizes.maxCoeff());
      eigenvectors_ = solver.eigenvectors();
    }
  }

  const Shape& shape_;
  LagrangianHessian hessian_;
  bool has_low_rank_;
  std::int64_t most_samples_;
  Vector roots_;  ///< of D
  Vector eigenvalues_;
  Matrix eigenvectors_;
  std::uint64_t draws_ = 0;
  SymmetricSum sum_{shape_.dimension};
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::ExactHessian)

#include <Eigen/Eigenvalues>
#include <deque>

#include "block_cholesky.hpp"
#include "lagrangian_hessian.hpp"
#include "pmqs/export.hpp"
#include "pmqs/symmetric.hpp"
#include "secant_factor.hpp"

namespace pmqs {
namespace {

/// The Cholesky factor of the Lagrangian's Hessian, corrected by BFGS updates for as long as it is
/// reused. A ridge that follows the residual, as in Levenberg–Marquardt, keeps the first steps
/// short. It is a multiple of the diagonal D that `reset` gives.
class ExactHessian final : public HessianModel, public Resumable {
 public:
  ExactHessian(const Options& options, Host& host)
      : hessian_(host.estimator(), options.has("samples") ? options["samples"].integer() : 0),
        dimension_(host.estimator().shape().dimension),
        has_low_rank_(host.provides("solver.low_rank_objective")) {
    // Eigen orders its sums by these, and all ranks must get the same bits.
    Eigen::setCpuCacheSizes(1 << 15, 1 << 18, 1 << 21);
  }

  /// The Hessian may be 0 at the start, as a sigmoid's is.
  void reset(const HessianPoint& point, VectorIn diagonal) override {
    diagonal_ = diagonal;
    pairs_.clear();
    negative_share_ = 1;
    patience_ = 1;
    refresh(point, ridge_share);
  }

  void update(const HessianPoint& point, const AcceptedMove& move) override {
    Pair& pair = pairs_.emplace_back(Pair{move.step, move.gradient_change, move.damping});
    whiten_pair(pair);
    const double error = secants_.add(pair.whitened_step, pair.whitened_change, pair.damping);
    if (point.is_of_problem && is_due(error)) {
      // Moves still tell what a Hessian in blocks, or without its negative terms, leaves out.
      pairs_.resize(is_partial() ? pairs_.size() : 0);
      refresh(point, ridge_after(point, move, error));
      return;
    }
    const bool is_full = pairs_.size() > most_pairs;
    pairs_.erase(pairs_.begin(), pairs_.begin() + (is_full ? most_pairs / 3 : 0));
    if (form_.count > 1 || !point.is_of_problem) {
      rescale(pairs_.back());
    } else if (is_full) {
      rebuild();
    }
  }

  /// In terms of its eigenvectors, relative to D.
  Symmetric matrix() override {
    constexpr double widest_spread = 1e-10;  // of the eigenvalues, which a solver can take
    const Vector roots = diagonal_.cwiseSqrt();
    Matrix factor = roots.cwiseInverse().asDiagonal();
    for (Index j = 0; j < dimension_; ++j) {
      cholesky_.multiply(factor.col(j));
      secants_.multiply(factor.col(j));
    }
    Matrix product(dimension_, dimension_);
    const detail::Strided<const double> columns{factor.data(), dimension_};
    detail::inner_products(columns, dimension_, columns, dimension_, dimension_,
                           [&](Index k, Index l, double sum) { product(k, l) = sum; });
    const Eigen::SelfAdjointEigenSolver<Matrix> solver(product);
    const Vector sizes =
        solver.eigenvalues().cwiseMax(widest_spread * solver.eigenvalues().maxCoeff());
    const double least = has_low_rank_ ? sizes.minCoeff() : sizes.maxCoeff();
    sum_.clear();
    sum_.add_diagonal(least, diagonal_);
    for (Index k = 0; k < dimension_; ++k) {
      sum_.add_outer(std::max(sizes[k] - least, 0.0),
                     solver.eigenvectors().col(k).cwiseProduct(roots));
    }
    return sum_.view();
  }

  void whiten(Eigen::Map<Matrix> gradients) override {
    cholesky_.whiten(gradients);
    for (Index k = 0; k < gradients.cols(); ++k) {
      secants_.whiten(gradients.col(k));
    }
  }
  void unwhiten(VectorOut step) override {
    secants_.unwhiten(step);
    cholesky_.unwhiten(step);
  }

  void keep_state(State& state) override {
    state.version(1);
    state(diagonal_, cholesky_, pairs_, scale_, negative_share_, poor_steps_, patience_, is_fresh_,
          draws_);
    const Index n = diagonal_.size();
    const auto is_whole = [=](const Pair& pair) {
      return pair.step.size() == n && pair.change.size() == n;
    };
    State::require((n == 0 || n == dimension_) && cholesky_.dimension() == n &&
                   std::ranges::all_of(pairs_, is_whole));
    if (state.is_restoring()) {
      std::ranges::for_each(pairs_, [&](Pair& pair) { whiten_pair(pair); });
      rebuild();
    }
  }

 private:
  static constexpr std::size_t most_pairs = 30;
  static constexpr double ridge_share = 0.1;

  struct Pair {
    Vector step;
    Vector change;
    double damping = 0;
    Vector whitened_step = {};  ///< by the Cholesky factor alone
    Vector whitened_change = {};

    void keep_state(State& state) { state(step, change, damping); }
  };

  [[nodiscard]] bool is_partial() const { return negative_share_ < 1 || form_.count > 1; }

  /// Whether a new Hessian pays, after a step that left this share of the residual. It waits for
  /// poor steps that take half its own time, and twice as long whenever a new one has not helped.
  bool is_due(double error) {
    constexpr double poor = 0.25;
    constexpr double cheap = 5;  // passes
    if (std::exchange(is_fresh_, false)) {
      patience_ = error > 2 * poor ? 2 * patience_ : 1;
    }
    poor_steps_ += error > poor ? 1 : 0;
    const bool has_overshot = error > 2 && form_.passes < cheap;
    return has_overshot || poor_steps_ > patience_ * std::max(form_.passes, 1.5) / 2;
  }

  /// The residual over the distance that a step may go, in the units of D. A dear Hessian gets
  /// more, since it must serve far from here, where a row whose loss is flat now may have curvature
  /// again.
  [[nodiscard]] double ridge_after(const HessianPoint& point, const AcceptedMove& move,
                                   double error) const {
    constexpr double most_growth = 10;
    const Vector roots = diagonal_.cwiseSqrt();
    const double step = move.step.cwiseProduct(roots).norm();
    const double length = std::clamp(point.x.cwiseProduct(roots).norm(), step, most_growth * step);
    const double residual = std::min(error, 1.0) * move.gradient_change.cwiseQuotient(roots).norm();
    return ridge_share * std::max(form_.passes, 1.0) * residual / length;
  }

  /// The factor is only a preconditioner here, and takes its size from the last move, as in L-BFGS.
  void rescale(const Pair& last) {
    if (const double found = dot(last.whitened_step, last.whitened_change); found > 0) {
      scale_ = std::max(last.whitened_change.squaredNorm() / found, last.damping * scale_);
    }
    rebuild();
  }

  void whiten_pair(Pair& pair) const {
    cholesky_.multiply(pair.whitened_step = pair.step);
    pair.whitened_change = pair.change;
    cholesky_.whiten({pair.whitened_change.data(), dimension_, 1});
  }

  void rebuild() {
    secants_.restart(scale_);
    for (const Pair& pair : pairs_) {
      secants_.add(pair.whitened_step, pair.whitened_change, pair.damping);
    }
  }

  /// D itself stands in where the problem's Hessian does not apply, or is not finite.
  void refresh(const HessianPoint& point, double ridge) {
    if (!point.is_of_problem || !factor_hessian(point, ridge)) {
      cholesky_.prepare(0, 0);
      cholesky_.factor(diagonal_);
    }
    poor_steps_ = 0;
    is_fresh_ = true;
    scale_ = 1;
    std::ranges::for_each(pairs_, [&](Pair& pair) { whiten_pair(pair); });
    rebuild();
  }

  /// If the Hessian is not positive definite, its negative terms are halved and then dropped. After
  /// that only rounding can be at fault, and each diagonal entry is raised by a share.
  bool factor_hessian(const HessianPoint& point, double ridge) {
    constexpr double beyond_blocks = 0.01;  // of D, for variables in which all is linear
    constexpr double least_ridge = 1e-12;
    negative_share_ = std::min(negative_share_ + 0.5, 1.0);
    for (double raise = 1e-10; raise < 1;) {
      Eigen::Map<Matrix> blocks = cholesky_.prepare(form_.size, form_.count);
      const double own_ridge = hessian_.estimate(point, draws_, negative_share_, blocks);
      Vector added = std::max(ridge, least_ridge) * diagonal_;
      for (Index j = 0; j < dimension_; ++j) {
        added[j] += own_ridge + (j < blocks.cols() ? raise * std::abs(blocks(j % form_.size, j))
                                                   : beyond_blocks * diagonal_[j]);
      }
      if (cholesky_.factor(added)) {
        ++draws_;
        return true;
      }
      raise *= negative_share_ > 0 ? 1 : 1e4;
      negative_share_ = std::max(negative_share_ - 0.5, 0.0);
    }
    return false;
  }

  LagrangianHessian hessian_;
  const HessianBlocks& form_ = hessian_.form();
  Index dimension_;
  bool has_low_rank_;
  Vector diagonal_;  ///< D
  BlockCholesky cholesky_;
  std::deque<Pair> pairs_;
  double scale_ = 1;  ///< of the factored matrix
  SecantFactor secants_;
  double negative_share_ = 1;
  bool is_fresh_ = true;  ///< no step has been taken with the last Hessian
  double patience_ = 1;
  int poor_steps_ = 0;  ///< since the last Hessian
  std::uint64_t draws_ = 0;
  SymmetricSum sum_{dimension_};
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::ExactHessian)

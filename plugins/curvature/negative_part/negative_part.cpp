#include <Eigen/Eigenvalues>
#include <vector>

#include "pmqs/batch_hessians.hpp"
#include "pmqs/export.hpp"
#include "pmqs/symmetric.hpp"

namespace pmqs {
namespace {

class NegativePart final : public Curvature {
 public:
  NegativePart(const Options& /*options*/, Host& host)
      : hessians_(host.estimator()),
        dimension_(host.settings().dimension),
        parts_(host.estimator().shape().constraint_count(), SymmetricSum(dimension_)) {}

  bool select(VectorIn x, Batch batch, std::span<Symmetric> matrices) override {
    hessians_.evaluate(x, batch, matrices);
    matrices[0] = {};
    for (std::size_t i = 0; i < parts_.size(); ++i) {
      take_negative_part(matrices[i + 1], parts_[i]);
      matrices[i + 1] = parts_[i].view();
    }
    return false;
  }

 private:
  /// A diagonal plus a low-rank term has no cheap eigenvectors. It gets the sum of the two negative
  /// parts, which also lies below both zero and the Hessian.
  void take_negative_part(const Symmetric& hessian, SymmetricSum& part) {
    part.clear();
    double shift = hessian.scalar;
    if (hessian.diagonal != nullptr) {
      diagonal_ =
          (VectorView(hessian.diagonal, dimension_).array() + std::exchange(shift, 0)).min(0);
      part.add_diagonal(1, diagonal_);
    }
    const double elsewhere = std::min(shift, 0.0);
    part.add_identity(elsewhere);
    const Index rank = orthonormalise(hessian);
    if (rank == 0) {
      return;
    }
    const auto coordinates = coordinates_.topRows(rank);
    const Matrix weighted = coordinates * VectorView(hessian.weights, hessian.rank).asDiagonal();
    const Eigen::SelfAdjointEigenSolver<Matrix> core(
        weighted.lazyProduct(coordinates.transpose()).eval());
    for (Index k = 0; k < rank; ++k) {
      if (const double weight = std::min(shift + core.eigenvalues()[k], 0.0) - elsewhere;
          weight != 0) {
        column_.noalias() = basis_.leftCols(rank) * core.eigenvectors().col(k);
        part.add_outer(weight, column_);
      }
    }
  }

  /// factors = basis · coordinates, by Gram and Schmidt twice over. Returns the size of the basis.
  Index orthonormalise(const Symmetric& hessian) {
    basis_.resize(dimension_, std::min(dimension_, hessian.rank));
    coordinates_.setZero(basis_.cols(), hessian.rank);
    Index rank = 0;
    for (Index k = 0; k < hessian.rank; ++k) {
      column_ = factor(hessian, k, dimension_);
      const double length = column_.norm();
      for (Index sweep = 0; sweep < 2 * rank; ++sweep) {
        const double along = basis_.col(sweep % rank).dot(column_);
        column_ -= along * basis_.col(sweep % rank);
        coordinates_(sweep % rank, k) += along;
      }
      if (const double left = column_.norm(); rank < basis_.cols() && left > 1e-12 * length) {
        basis_.col(rank) = column_ / left;
        coordinates_(rank++, k) = left;
      }
    }
    return rank;
  }

  BatchHessians hessians_;
  Index dimension_;
  std::vector<SymmetricSum> parts_;
  Vector diagonal_;
  Vector column_;
  Matrix basis_;
  Matrix coordinates_;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::NegativePart)

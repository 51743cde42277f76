#pragma once

#include <vector>

#include "pmqs/hessian.hpp"
#include "pmqs/wide_products.hpp"

namespace pmqs {

/// The Lagrangian's Hessian on a batch, in dense blocks. The host forms them from a problem's row
/// curvatures. Otherwise there is one block, which is added up here from the problem's terms.
class LagrangianHessian final : private HessianSink {
 public:
  /// `samples` is 0 for the default.
  LagrangianHessian(Estimator& estimator, std::int64_t samples) : estimator_(estimator) {
    if (!is_of_rows_) {
      form_ = {1, shape_.dimension, samples_for_variable * shape_.dimension, 0};
    }
    form_.rows = samples > 0 ? samples : form_.rows;
    if (!is_of_rows_ && shape_.dimension > most_variables) {
      throw InputError("the problem has " + std::to_string(shape_.dimension) +
                       R"( variables, and a dense Hessian may have 2000; use "lbfgs")");
    }
  }

  [[nodiscard]] const HessianBlocks& form() const { return form_; }

  /// Writes the blocks' upper triangles, and returns the ridge that they lack. Terms of negative
  /// curvature count with `negative_share`.
  double estimate(const HessianPoint& point, std::uint64_t draw, double negative_share,
                  Eigen::Map<Matrix> blocks) {
    std::vector<std::int64_t> sizes = fullest_sizes(shape_, 0);
    if (is_of_rows_) {
      const Batch batch = point.batch.sizes.empty() ? Batch{0, sizes} : point.batch;
      return estimator_.estimate_hessian(point.x, point.multipliers, batch,
                                         {draw, form_.rows, negative_share}, blocks);
    }
    // It needs no more samples than the gradients have.
    const std::int64_t most = std::min(form_.rows, point.samples);
    std::ranges::transform(shape_.strata, sizes.begin(), [&](const Stratum& stratum) {
      return !stratum.is_stream() && stratum.size <= most ? Batch::whole : most;
    });
    shares_ << 1, point.multipliers;
    negative_share_ = negative_share;
    factors_.resize(shape_.dimension, block_size);
    weights_.resize(block_size, shape_.dimension);
    waiting_ = 0;
    upper_ = {blocks.setZero().data(), shape_.dimension};
    estimator_.add_hessians(point.x, {first_draw + draw, sizes}, *this);
    add_waiting_factors();
    return 0;
  }

 private:
  static constexpr Index most_variables = 2000;
  static constexpr std::int64_t samples_for_variable = 100;
  static constexpr std::uint64_t first_draw = std::uint64_t{1} << 61;  ///< past an algorithm's own
  static constexpr Index block_size = 64;  ///< factors are added in one matrix product

  [[nodiscard]] double counted(Index function, double weight) const {
    weight *= shares_[function];
    return weight < 0 ? negative_share_ * weight : weight;
  }

  void add_identity(Index function, double weight) override {
    add_diagonal(function, weight, Vector::Ones(shape_.dimension));
  }
  void add_diagonal(Index function, double weight, VectorIn diagonal) override {
    for (Index j = 0; j < diagonal.size(); ++j) {
      upper_[j][j] += counted(function, weight * diagonal[j]);
    }
  }
  void add_outer(Index function, double weight, VectorIn factor) override {
    if (counted(function, weight) != 0) {
      factors_.col(waiting_) = factor;
      weights_.row(waiting_++) = counted(function, weight) * factor;
    }
    if (waiting_ == block_size) {
      add_waiting_factors();
    }
  }

  void add_waiting_factors() {
    const Index n = shape_.dimension;
    detail::Combinations<double>{
        {factors_.data(), n}, {weights_.data(), block_size}, std::exchange(waiting_, 0), upper_, n}
        .add(n);
  }

  Estimator& estimator_;
  const Shape& shape_ = estimator_.shape();
  HessianBlocks form_ = estimator_.hessian_blocks();
  bool is_of_rows_ = form_.count > 0;
  // For a sum of terms.
  Vector shares_{shape_.function_count()};
  double negative_share_ = 1;
  detail::Strided<double> upper_{};
  Matrix factors_;
  Matrix weights_;
  Index waiting_ = 0;
};

}  // namespace pmqs

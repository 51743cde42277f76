#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "pmqs/oracle.hpp"

namespace pmqs {

/// Work that the host may save in `estimate` and `estimate_remainders`, where it can.
struct Shortcuts {
  /// Dense rows of bytes or floats are read in narrow lanes, which keep about seven digits.
  bool rough = false;
  /// An exact pass keeps the margin of each row. Remainders whose anchor is the point of such a
  /// pass then read each row once, and count once. See MarginModel.
  bool keeps_margins = false;
};

/// Of a MarginModel on sparse rows, on one rank. Outside a batch's support, the objective's
/// gradient is ridge · x, and the constraints' gradients are zero.
struct Sparsity {
  double row_entries = 0;  ///< the mean; 0 if batches have no support
  double ridge = 0;
};

/// The blocks on the diagonal of the Lagrangian's Hessian, one for each margin of a problem with
/// RowCurvatures. Their fields are described in abi.h.
using HessianBlocks = pmqs_hessian_blocks;
using RowChoice = pmqs_row_choice;

/// Names a batch. The run's seed and `draw` fix its samples, drawn with replacement, so a batch
/// can be used at two points. Different draws are independent.
struct Batch {
  /// As a size: each sample of a finite stratum once.
  static constexpr std::int64_t whole = PMQS_WHOLE;

  std::uint64_t draw = 0;
  std::span<const std::int64_t> sizes;  ///< one for each stratum; 0 leaves the stratum out
  /// Only for `estimate_weighted`: draws 0, 1, … of these sizes go through each finite stratum in a
  /// random order, and then through another. So they are without replacement within a pass.
  bool shuffled = false;
  Shortcuts shortcuts = {};
};

/// Batch sizes that take each finite stratum whole, and `stream_size` samples of each stream.
inline std::vector<std::int64_t> fullest_sizes(const Shape& shape, std::int64_t stream_size) {
  std::vector<std::int64_t> sizes(shape.strata.size());
  std::ranges::transform(shape.strata, sizes.begin(), [&](const Stratum& stratum) {
    return stratum.is_stream() ? stream_size : Batch::whole;
  });
  return sizes;
}

/// Sets the gradients of `sums` from those of the functions.
inline void weigh_gradients(const Matrix& gradients, const Weighting& weighting, Evaluation& sums) {
  sums.gradients.setZero();
  for (Index sum = 0; sum < sums.gradients.cols(); ++sum) {
    for (Index function = 0; function < gradients.cols(); ++function) {
      if (const double weight = weighting.weights(function, sum); weight != 0) {
        sums.gradients.col(sum) += weight * gradients.col(function);
      }
    }
  }
}

/// The problem as the other roles see it. The host samples, counts and checks.
class Estimator {
 public:
  virtual ~Estimator() = default;

  /// Without the variables' names and the defaults.
  [[nodiscard]] virtual const Shape& shape() const = 0;

  /// Overwrites `estimate` with the deterministic parts plus the batch's means.
  ///
  /// Throws an Error with PMQS_NOT_FINITE if x or a result is not finite, and one with
  /// PMQS_OUT_OF_BUDGET if the batch does not fit in the budget. Let both pass to end the run.
  virtual void estimate(VectorIn x, Batch batch, Evaluation estimate) = 0;

  /// Like `estimate`, but of what the batch's linear model at `anchor` misses at x: see Remainders.
  /// Added to the exact linear model it has little variance near the anchor. It counts twice.
  virtual void estimate_remainders(VectorIn x, VectorIn anchor, Batch batch,
                                   Evaluation estimate) = 0;

  /// Like `estimate`, but with the gradients of weighted sums: see Weighting. For a problem without
  /// WeightedGradients they are derived, as they are here.
  virtual void estimate_weighted(VectorIn x, Batch batch, const Weighting& weighting,
                                 Evaluation sums) {
    EvaluationBuffer each(shape());
    estimate(x, batch, each.view());
    sums.values = each.values;
    weigh_gradients(each.gradients, weighting, sums);
  }

  /// An exact pass over finite strata that keeps blocks of samples apart. `blocks` has the
  /// functions once for each block, and these add up to the estimate. Block 0 is the deterministic
  /// part. The others, of which there is at least one, share each stratum's samples in their order.
  virtual void estimate_blocks(VectorIn /*x*/, Evaluation /*blocks*/) {
    throw Error(PMQS_FAILED, "this estimator cannot keep blocks apart");
  }

  /// Adds the Hessians of the same estimate. Needs "problem.hessians".
  virtual void add_hessians(VectorIn x, Batch batch, HessianSink& sum) = 0;

  [[nodiscard]] virtual HessianBlocks hessian_blocks() const { return {}; }

  /// Overwrites the upper triangles of those blocks, which lie side by side, and returns the ridge
  /// that they lack. It sums over some of the batch's rows, chosen by their leverage and
  /// weighed so that there is no bias. Like `add_hessians` it is meant for a point that has been
  /// evaluated, and does not count again.
  virtual double estimate_hessian(VectorIn /*x*/, VectorIn /*multipliers*/, Batch /*batch*/,
                                  RowChoice /*choice*/, Eigen::Map<Matrix> /*blocks*/) {
    throw Error(PMQS_FAILED, "this estimator's problem has no row curvatures");
  }

  /// Those that have an effect on this problem.
  [[nodiscard]] virtual Shortcuts shortcuts() const { return {}; }

  [[nodiscard]] virtual Sparsity sparsity() const { return {}; }

  /// The variables that the rows of a drawn batch touch. Valid until the next call.
  virtual std::span<const std::int64_t> support(Batch /*batch*/) {
    throw Error(PMQS_FAILED, "this estimator's batches have no support");
  }

  /// Like `estimate` for the last such batch, with x and the gradients on its support. The
  /// objective's value lacks the ridge of the other variables.
  virtual void estimate_on_support(VectorIn /*x*/, Evaluation /*estimate*/) {
    throw Error(PMQS_FAILED, "this estimator's batches have no support");
  }

  /// So far. One evaluation is one sample at one point.
  [[nodiscard]] virtual std::int64_t evaluations() const = 0;
};

}  // namespace pmqs

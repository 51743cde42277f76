#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "host/sampling/draws.hpp"
#include "host/sampling/kept_margins.hpp"
#include "host/sampling/row_hessian.hpp"
#include "pmqs/estimator.hpp"

namespace pmqs::host {

/// Calls the oracle on a batch in blocks, adds up the parts of threads and ranks, counts the
/// evaluations and checks the results. The bits do not depend on the number of threads.
class SampledEstimator final : public Estimator {
 public:
  /// A `budget` of 0 evaluations is no limit.
  SampledEstimator(const SampledProblem& problem, Sampler sampler, int threads,
                   std::int64_t budget = 0);

  [[nodiscard]] const Shape& shape() const override { return problem_.shape; }
  void estimate(VectorIn x, Batch batch, Evaluation estimate) override;
  void estimate_remainders(VectorIn x, VectorIn anchor, Batch batch, Evaluation estimate) override;
  void estimate_weighted(VectorIn x, Batch batch, const Weighting& weighting,
                         Evaluation sums) override;
  void estimate_blocks(VectorIn x, Evaluation blocks) override;
  /// Leaves out the blocks that are not `wanted`, as zeros.
  void estimate_some_blocks(VectorIn x, const std::vector<bool>& wanted, Evaluation blocks);
  void add_hessians(VectorIn x, Batch batch, HessianSink& sum) override;
  [[nodiscard]] HessianBlocks hessian_blocks() const override { return hessian_blocks_; }
  double estimate_hessian(VectorIn x, VectorIn multipliers, Batch batch, RowChoice choice,
                          Eigen::Map<Matrix> blocks) override;
  [[nodiscard]] Shortcuts shortcuts() const override { return offered_; }
  [[nodiscard]] Sparsity sparsity() const override;
  std::span<const std::int64_t> support(Batch batch) override;
  void estimate_on_support(VectorIn x, Evaluation estimate) override;
  [[nodiscard]] std::int64_t evaluations() const override { return evaluations_; }

  /// Counts evaluations that were made elsewhere. Throws, as `estimate` does, beyond the budget.
  void charge(std::int64_t evaluations);

  /// Between these two, batches are this rank's own: see Team. `rejoin` returns the evaluations
  /// that they took, which are not charged yet.
  void part_ways() { draws_.set_apart(true); }
  std::int64_t rejoin();
  [[nodiscard]] bool is_apart() const { return draws_.is_apart(); }

  /// For when the problem has changed its functions.
  void forget_exact() { exact_point_.resize(0); }

  /// The last point with a finite estimate. Empty before the first.
  [[nodiscard]] const Vector& last_finite_point() const { return last_finite_point_; }

  /// The last estimate that used every sample, if it was at x. Else null.
  [[nodiscard]] const EvaluationBuffer* exact_at(VectorIn x) const;
  [[nodiscard]] bool exact_is_rough() const { return exact_is_rough_; }
  /// Changes whenever there is a new such estimate.
  [[nodiscard]] std::int64_t exact_passes() const { return exact_passes_; }

  void keep_state(State& state) { state(evaluations_, last_finite_point_); }

 private:
  using Part = Draws::Part;

  /// A thread's share is at least this many calls, so that adding it up costs little.
  static constexpr std::int64_t blocks_in_part = 8;

  [[nodiscard]] Lanes lanes_of(Batch batch) const {
    // A shuffled batch serves a stochastic step, whose noise dwarfs the rounding.
    return (batch.shortcuts.rough || batch.shuffled) && offered_.rough ? Lanes::narrow
                                                                       : Lanes::doubles;
  }
  [[nodiscard]] std::int64_t checked_cost(VectorIn x, Batch batch) const;
  template <class Visit>
  void for_each_block(Batch batch, Part part, const Visit& visit,
                      const LentData::Margins& margins = {}) const;
  template <class Visit>
  void for_each_common_block(Batch batch, const Visit& visit) const;
  void on_own_rows(const std::function<void()>& work) const;
  void begin(Batch batch, std::int64_t cost, int points, Evaluation estimate);
  /// `add(stratum, samples, weight, sum)` is called for each block.
  template <class Add>
  void add_batch(VectorIn x, Batch batch, std::int64_t cost, Evaluation sum, const Add& add,
                 const LentData::Margins& margins = {});
  template <class Add>
  void add_own_parts(Batch batch, std::int64_t cost, Evaluation sum, const Add& add,
                     const LentData::Margins& margins);
  void split_into_parts(Batch batch);
  void add_block(VectorIn x, Index block, bool common, Evaluation blocks) const;
  void finish(VectorIn x, const Evaluation& estimate);
  void note_finite(VectorIn x);
  void check_finite(const Evaluation& estimate) const;
  void check_finite(Index function, bool is_finite, const char* part) const;
  EvaluationBuffer& scratch();

  const SampledProblem& problem_;
  Draws draws_;
  int threads_;
  std::int64_t budget_;
  std::int64_t evaluations_ = 0;
  std::int64_t evaluations_apart_ = 0;
  Vector own_sums_;  ///< the values and then the gradients, as they go into an all-reduce
  std::vector<Part> parts_;
  std::vector<EvaluationBuffer> partial_sums_;  ///< one for each thread
  Vector last_finite_point_;
  std::int64_t exact_passes_ = 0;
  Vector exact_point_;
  EvaluationBuffer exact_;
  bool exact_is_rough_ = false;
  Shortcuts offered_;
  HessianBlocks hessian_blocks_ = plan_hessian(problem_);
  KeptMargins kept_margins_{problem_};
  struct {
    std::vector<std::int64_t> sizes;
    std::vector<std::uint64_t> rows;
    RowSubset subset;
  } sparse_;                  ///< the batch whose support was last asked for
  EvaluationBuffer scratch_;  ///< to derive remainders and weighted sums
};

}  // namespace pmqs::host

#pragma once

#include <cstdint>
#include <vector>

#include "host/sampling/sampled_problem.hpp"
#include "host/sampling/sampler.hpp"
#include "pmqs/estimator.hpp"

namespace pmqs::host {

/// Draws batches, calls the oracle on them in blocks, counts the evaluations and checks the
/// results. The bits of an estimate do not depend on the number of threads. Ranks draw the
/// batch that one process would, and add up their parts of it.
class SampledEstimator final : public Estimator {
 public:
  /// A `budget` of 0 evaluations is no limit.
  SampledEstimator(const SampledProblem& problem, Sampler sampler, int threads,
                   std::int64_t budget = 0);

  [[nodiscard]] const Shape& shape() const override { return problem_.shape; }
  void estimate(VectorIn x, Batch batch, Evaluation estimate) override;
  void estimate_remainders(VectorIn x, VectorIn anchor, Batch batch, Evaluation estimate) override;
  void add_hessians(VectorIn x, Batch batch, HessianSink& sum) override;
  [[nodiscard]] std::int64_t evaluations() const override { return evaluations_; }

  /// Counts evaluations that were made elsewhere. Throws, as `estimate` does, beyond the budget.
  void charge(std::int64_t evaluations);

  /// Between these two, batches are this rank's own: see Team. `rejoin` returns the evaluations
  /// that they took, which are not charged yet.
  void part_ways();
  std::int64_t rejoin();
  [[nodiscard]] bool is_apart() const { return apart_; }

  /// For when the problem has changed its functions.
  void forget_exact() { exact_point_.resize(0); }

  /// The last point with a finite estimate. Empty before the first.
  [[nodiscard]] const Vector& last_finite_point() const { return last_finite_point_; }

  /// The last estimate that used every sample, if it was at x. Else null.
  [[nodiscard]] const EvaluationBuffer* exact_at(VectorIn x) const;

  void keep_state(State& state) { state(evaluations_, last_finite_point_); }

 private:
  /// Positions [begin, end) of one stratum's batch.
  struct Part {
    Index stratum;
    std::int64_t begin;
    std::int64_t end;
  };

  /// The start of a draw, for each stratum that is made of the data's rows.
  struct FirstRows {
    std::uint64_t draw = 0;
    std::vector<std::vector<std::uint64_t>> by_stratum;
  };

  [[nodiscard]] std::int64_t size_of(Batch batch, Index stratum) const;
  [[nodiscard]] std::int64_t checked_cost(VectorIn x, Batch batch) const;
  [[nodiscard]] bool is_collective() const { return !problem_.ranks.is_alone() && !apart_; }
  [[nodiscard]] Part own_part(Batch batch, Index stratum) const;
  [[nodiscard]] double weight_of(Batch batch, Index stratum) const;
  [[nodiscard]] Samples samples_of(Batch batch, Part part) const;
  template <class Visit>
  void for_each_block(Batch batch, Part part, const Visit& visit) const;
  template <class Visit>
  void for_each_common_block(Batch batch, const Visit& visit) const;
  template <class Work>
  void on_own_rows(const Work& work) const;
  void begin(Batch batch, std::int64_t cost, int points, Evaluation estimate);
  /// `add(stratum, samples, weight, sum)` is called for each block.
  template <class Add>
  void add_batch(VectorIn x, Batch batch, std::int64_t cost, Evaluation sum, const Add& add);
  template <class Add>
  void add_own_parts(Batch batch, std::int64_t cost, Evaluation sum, const Add& add);
  void split_into_parts(Batch batch);
  void finish(VectorIn x, const Evaluation& estimate);
  void draw_ahead(Batch batch);
  void switch_lanes();
  [[nodiscard]] Samples rows_after(Batch batch, Part block) const;
  void check_finite(const Evaluation& estimate) const;

  const SampledProblem& problem_;
  Sampler sampler_;
  int threads_;
  std::int64_t budget_;
  std::int64_t block_size_;  ///< samples in one call of the oracle
  std::int64_t evaluations_ = 0;
  bool apart_ = false;
  std::int64_t evaluations_apart_ = 0;
  Vector own_sums_;  ///< the values and then the gradients, as they go into an all-reduce
  FirstRows present_;
  FirstRows next_;
  std::vector<Part> parts_;
  std::vector<EvaluationBuffer> partial_sums_;  ///< one for each thread
  Vector last_finite_point_;
  Vector exact_point_;
  EvaluationBuffer exact_;
  EvaluationBuffer at_anchor_;  ///< for a problem without Remainders
};

}  // namespace pmqs::host

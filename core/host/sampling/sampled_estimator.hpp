#pragma once

#include <cstdint>
#include <vector>

#include "host/sampling/sampler.hpp"
#include "pmqs/estimator.hpp"

namespace pmqs::host {

class LentData;

/// A problem with what the host needs to sample it. All of it outlives the estimators.
struct SampledProblem {
  const Oracle* oracle = nullptr;
  const Hessians* hessians = nullptr;  ///< may be null
  const LentData* data = nullptr;      ///< may be null
  Shape shape = {};
  const Remainders* remainders = nullptr;  ///< may be null
  std::int64_t block_size = 0;  ///< the most samples in one call; 0 for what suits the cache
};

/// Draws batches, calls the oracle on them in blocks, counts the evaluations and checks the
/// results. The bits of an estimate do not depend on the number of threads.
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
  [[nodiscard]] Samples samples_of(Batch batch, Part part) const;
  template <class Visit>
  void for_each_block(Batch batch, Part part, const Visit& visit) const;
  void begin(std::int64_t cost, Evaluation estimate);
  /// `add(stratum, samples, weight, sum)` is called for each block.
  template <class Add>
  void add_batch(Batch batch, std::int64_t cost, Evaluation sum, const Add& add);
  void split_into_parts(Batch batch);
  void finish(VectorIn x, const Evaluation& estimate);
  void draw_ahead(Batch batch);
  [[nodiscard]] Samples rows_after(Batch batch, Part block) const;
  void check_finite(const Evaluation& estimate) const;

  const SampledProblem& problem_;
  Sampler sampler_;
  int threads_;
  std::int64_t budget_;
  std::int64_t block_size_;  ///< samples in one call of the oracle
  std::int64_t evaluations_ = 0;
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

#pragma once

#include <cstdint>
#include <vector>

#include "host/sampling/sampled_problem.hpp"
#include "host/sampling/sampler.hpp"
#include "pmqs/estimator.hpp"

namespace pmqs::host {

/// Turns a batch into this rank's samples. Together, ranks draw the batch that one process would,
/// and each keeps its part. Apart, each draws a batch of its own. The const calls are concurrent.
class Draws {
 public:
  /// Positions [begin, end) of one stratum's batch.
  struct Part {
    Index stratum;
    std::int64_t begin;
    std::int64_t end;
  };

  Draws(const SampledProblem& problem, Sampler sampler);

  void set_apart(bool apart);
  [[nodiscard]] bool is_apart() const { return apart_; }
  [[nodiscard]] bool is_collective() const { return !problem_.ranks.is_alone() && !apart_; }

  /// The most samples in one call of the oracle.
  [[nodiscard]] std::int64_t block_size() const { return block_size_; }
  [[nodiscard]] std::int64_t size_of(Batch batch, Index stratum) const;

  /// The positions that this rank goes through. Of a whole row set, they are places in its own
  /// list.
  [[nodiscard]] Part own_part(Batch batch, Index stratum) const;

  /// Of one sample. Apart, a rank's batch weighs as much as its share of the stratum.
  [[nodiscard]] double weight_of(Batch batch, Index stratum) const;

  /// Those of the part that lie on this rank. Valid until this thread's next call.
  [[nodiscard]] Samples samples_of(Batch batch, Part part) const;

  /// Likewise for positions in a whole finite stratum, which are the same however many ranks there
  /// are. Every rank gets all of a stratum that may read any row.
  [[nodiscard]] Samples samples_at(Part positions) const;

  /// Algorithms count their draws upwards, so the next step's rows are known during this one. Not
  /// for a collective batch.
  void draw_ahead(Batch batch);

  /// The rows that the stratum is likely to give next, as far as they are known.
  [[nodiscard]] Samples rows_after(Batch batch, Part block) const;

 private:
  /// The start of a draw, for each stratum that is made of the data's rows.
  struct FirstRows {
    std::uint64_t draw = 0;
    std::vector<std::vector<std::uint64_t>> by_stratum;
  };

  const SampledProblem& problem_;
  Sampler sampler_;
  std::int64_t block_size_;
  bool apart_ = false;
  FirstRows present_;
  FirstRows next_;
};

}  // namespace pmqs::host

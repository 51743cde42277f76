#include "host/sampling/draws.hpp"

#include <algorithm>
#include <numeric>

#include "host/data/lent_data.hpp"

namespace pmqs::host {
namespace {

std::int64_t usual_block_size(const SampledProblem& problem) {
  if (problem.block_size > 0) {
    return problem.block_size;
  }
  const Index gradient_entries = problem.shape.dimension * problem.shape.function_count();
  if (problem.data != nullptr) {
    // With many groups, a call's work on all their gradients would outweigh that on its rows.
    constexpr Index entries_for_row = 32;
    const Index for_groups = problem.shape.function_count() *
                             static_cast<Index>(problem.data->features().columns()) /
                             entries_for_row;
    return std::max(problem.data->block_rows(),
                    problem.shape.function_count() > 16 ? for_groups : 0);
  }
  return std::clamp<std::int64_t>((1 << 16) / gradient_entries, 4, 1024);
}

std::int64_t block_size_for(const SampledProblem& problem) {
  constexpr double samples_per_call_cost = 10;  // so that calls take a tenth of the time at most
  return std::max<std::int64_t>(usual_block_size(problem),
                                std::llround(samples_per_call_cost * problem.shape.call_cost));
}

}  // namespace

Draws::Draws(const SampledProblem& problem, Sampler sampler)
    : problem_(problem), sampler_(sampler), block_size_(block_size_for(problem)) {
  set_apart(false);
}

std::int64_t Draws::size_of(Batch batch, Index stratum) const {
  return batch.sizes[stratum] == Batch::whole ? problem_.shape.strata[stratum].size
                                              : batch.sizes[stratum];
}

Draws::Part Draws::own_part(Batch batch, Index stratum) const {
  const std::int64_t size = size_of(batch, stratum);
  const Ranks& ranks = problem_.ranks;
  if (ranks.is_alone()) {
    return {stratum, 0, size};
  }
  const bool whole = batch.sizes[stratum] == Batch::whole;
  if (const std::int64_t row_set = problem_.shape.strata[stratum].row_set; row_set != 0) {
    const std::int64_t own = std::ssize(problem_.data->rows_of(row_set));
    return {stratum, 0, whole || own == 0 ? own : size};
  }
  if (problem_.may_read_any_row(problem_.shape.strata[stratum])) {
    return {stratum, 0, 0};
  }
  if (apart_ && !whole) {
    return {stratum, 0, size};
  }
  return {stratum, size * ranks.rank() / ranks.size(), size * (ranks.rank() + 1) / ranks.size()};
}

double Draws::weight_of(Batch batch, Index stratum) const {
  const Stratum& sampled = problem_.shape.strata[stratum];
  double share = 1;
  if (apart_ && batch.sizes[stratum] == Batch::whole) {
    share = problem_.ranks.size();
  } else if (apart_ && sampled.row_set != 0) {
    const auto own = static_cast<double>(problem_.data->rows_of(sampled.row_set).size());
    share = problem_.ranks.size() * own / static_cast<double>(sampled.size);
  }
  return share / static_cast<double>(size_of(batch, stratum));
}

Samples Draws::samples_of(Batch batch, Part part) const {
  const Stratum& stratum = problem_.shape.strata[part.stratum];
  const bool whole = batch.sizes[part.stratum] == Batch::whole;
  const Samples rows = stratum.row_set == 0 ? Samples() : problem_.data->rows_of(stratum.row_set);
  if (whole && !rows.empty()) {
    return rows.subspan(part.begin, part.end - part.begin);
  }
  if (const Samples drawn = present_.by_stratum[part.stratum];
      !whole && !batch.shuffled && batch.draw == present_.draw && part.end <= std::ssize(drawn)) {
    return drawn.subspan(part.begin, part.end - part.begin);
  }
  thread_local std::vector<std::uint64_t> samples;
  samples.resize(part.end - part.begin);
  if (whole) {
    std::iota(samples.begin(), samples.end(), part.begin);
    return samples;
  }
  const std::int64_t population = apart_ && !rows.empty() ? std::ssize(rows) : stratum.size;
  if (batch.shuffled && !stratum.is_stream()) {
    sampler_.fill_shuffled(part.stratum, batch.draw * batch.sizes[part.stratum] + part.begin,
                           population, samples);
  } else {
    sampler_.fill(batch.draw, part.stratum, part.begin, stratum.is_stream() ? 0 : population,
                  samples);
  }
  if (!rows.empty() && is_collective()) {
    problem_.data->list_of(stratum.row_set).keep_own(samples);
  } else if (!rows.empty()) {
    std::ranges::transform(samples, samples.begin(),
                           [&](std::uint64_t index) { return rows[index]; });
  }
  return samples;
}

Samples Draws::samples_at(Part positions) const {
  const Stratum& stratum = problem_.shape.strata[positions.stratum];
  if (stratum.row_set != 0 && problem_.ranks.is_alone()) {
    return problem_.data->rows_of(stratum.row_set)
        .subspan(positions.begin, positions.end - positions.begin);
  }
  if (stratum.row_set == 0 && !problem_.may_read_any_row(stratum)) {
    const Ranks& ranks = problem_.ranks;
    positions.begin = std::max(positions.begin, stratum.size * ranks.rank() / ranks.size());
    positions.end = std::min(positions.end, stratum.size * (ranks.rank() + 1) / ranks.size());
  }
  thread_local std::vector<std::uint64_t> samples;
  samples.resize(std::max<std::int64_t>(positions.end - positions.begin, 0));
  std::iota(samples.begin(), samples.end(), positions.begin);
  if (stratum.row_set != 0) {
    problem_.data->list_of(stratum.row_set).keep_own(samples);
  }
  return samples;
}

void Draws::draw_ahead(Batch batch) {
  constexpr std::int64_t most_rows = 64;
  if (batch.shuffled || next_.draw == batch.draw + 1) {
    return;
  }
  std::swap(present_, next_);
  next_.draw = batch.draw + 1;
  for (Index stratum = 0; stratum < std::ssize(batch.sizes); ++stratum) {
    Samples drawn;
    if (problem_.shape.strata[stratum].row_set != 0 && batch.sizes[stratum] > 0 &&
        own_part(batch, stratum).end > 0) {
      drawn = samples_of({next_.draw, batch.sizes},
                         {stratum, 0, std::min({batch.sizes[stratum], most_rows, block_size_})});
    }
    next_.by_stratum[stratum].assign(drawn.begin(), drawn.end());
  }
}

void Draws::set_apart(bool apart) {
  apart_ = apart;
  sampler_.lane = apart_ ? 1 + problem_.ranks.rank() : 0;
  next_ = present_ = {0, std::vector<std::vector<std::uint64_t>>(problem_.shape.strata.size())};
}

Samples Draws::rows_after(Batch batch, Part block) const {
  const std::int64_t size = own_part(batch, block.stratum).end;
  if (batch.sizes[block.stratum] != Batch::whole) {
    return block.end == size && !batch.shuffled ? next_.by_stratum[block.stratum] : Samples();
  }
  return problem_.shape.strata[block.stratum].row_set == 0
             ? Samples()
             : samples_of(batch,
                          {block.stratum, block.end, std::min(block.end + block_size_, size)});
}

}  // namespace pmqs::host

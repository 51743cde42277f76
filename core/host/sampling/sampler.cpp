#include "host/sampling/sampler.hpp"

#include <Random123/philox.h>

#include <bit>
#include <utility>

namespace pmqs::host {
namespace {

/// A Feistel network on the next even power of two, applied until the result is in range (Black
/// and Rogaway, 2002). It needs no table, so any entry can be had by itself.
std::uint64_t permuted(std::uint64_t index, std::uint64_t population,
                       const r123::Philox4x64::ctr_type& round_keys) {
  const auto half = static_cast<int>(std::bit_width(population - 1) + 1) / 2;
  const std::uint64_t mask = (std::uint64_t{1} << half) - 1;
  do {
    std::uint64_t left = index >> half;
    std::uint64_t right = index & mask;
    for (const std::uint64_t key : round_keys) {
      std::uint64_t high = 0;
      const std::uint64_t low = mulhilo64(right ^ key, PHILOX_M4x64_0, &high);
      left = std::exchange(right, left ^ (((low >> 32) ^ high) & mask));
    }
    index = left << half | right;
  } while (index >= population);
  return index;
}

}  // namespace

void Sampler::fill(std::uint64_t draw, std::uint64_t stratum, std::uint64_t first,
                   std::uint64_t population, std::span<std::uint64_t> samples) const {
  const r123::Philox4x64::key_type key{{seed, static_cast<std::uint64_t>(channel)}};
  r123::Philox4x64::ctr_type words{};
  for (std::uint64_t position = first; std::uint64_t& sample : samples) {
    if (position == first || position % 4 == 0) {
      words = r123::Philox4x64()({{position / 4, draw, stratum, lane}}, key);
    }
    sample = words[position++ % 4];
    if (population != 0) {
      mulhilo64(sample, population, &sample);  // the high word; its bias is below population/2⁶⁴
    }
  }
}

void Sampler::fill_shuffled(std::uint64_t stratum, std::uint64_t first, std::uint64_t population,
                            std::span<std::uint64_t> samples) const {
  const r123::Philox4x64::key_type key{{seed, static_cast<std::uint64_t>(channel)}};
  r123::Philox4x64::ctr_type round_keys{};
  for (std::uint64_t position = first; std::uint64_t& sample : samples) {
    if (position == first || position % population == 0) {
      // No batch of `fill` is so long as to reach this counter.
      round_keys = r123::Philox4x64()({{UINT64_MAX, position / population, stratum, lane}}, key);
    }
    sample = permuted(position++ % population, population, round_keys);
  }
}

}  // namespace pmqs::host

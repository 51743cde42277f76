#pragma once

#include <cstdint>
#include <span>

namespace pmqs::host {

/// Independent sequences under one seed: watching a run must not change it.
enum class Channel : std::uint8_t { algorithm, metrics, assessment };

/// A counter-based source of samples. It has no state, so any part of any batch can be drawn again,
/// by any thread, in any order.
struct Sampler {
  std::uint64_t seed;
  Channel channel;
  std::uint64_t lane = 0;  ///< above 0 for the draws that a rank makes by itself

  /// Writes samples `first`, `first` + 1, … of a stratum's batch `draw`: uniform below
  /// `population`, or 64 random bits if that is 0.
  void fill(std::uint64_t draw, std::uint64_t stratum, std::uint64_t first,
            std::uint64_t population, std::span<std::uint64_t> samples) const;

  /// Writes entries `first`, `first` + 1, … of an endless list of random permutations of the
  /// numbers below `population`.
  void fill_shuffled(std::uint64_t stratum, std::uint64_t first, std::uint64_t population,
                     std::span<std::uint64_t> samples) const;
};

}  // namespace pmqs::host

#pragma once

#include <cmath>
#include <cstdint>
#include <limits>
#include <numbers>

#include "pmqs/state.hpp"

namespace pmqs {

/// Draws ξ from a stream's key. SplitMix64: free to seed, and the same on every platform, which
/// the distributions of <random> are not. It can drive those too.
class Random {
 public:
  using result_type = std::uint64_t;  // NOLINT(readability-identifier-naming)

  explicit Random(std::uint64_t key) : state_(key) {}

  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return std::numeric_limits<result_type>::max(); }

  result_type operator()() {
    std::uint64_t bits = state_ += 0x9e3779b97f4a7c15U;
    bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebU;
    return bits ^ (bits >> 31U);
  }

  /// In (0, 1).
  double uniform() { return (static_cast<double>((*this)() >> 12U) + 0.5) * 0x1p-52; }
  double uniform(double lower, double upper) { return lower + (upper - lower) * uniform(); }

  /// Standard normal, by Box and Muller.
  double normal() {
    const double radius = std::sqrt(-2 * std::log(uniform()));
    return radius * std::cos(2 * std::numbers::pi * uniform());
  }

  void keep_state(State& state) { state(state_); }

 private:
  std::uint64_t state_;
};

}  // namespace pmqs

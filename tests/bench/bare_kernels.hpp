// The two sweeps of a linear model over a group of rows, at the processor's full vector width.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>

#ifdef __AVX2__
#include <immintrin.h>
#endif

namespace bare {

#if defined(__AVX512DQ__)
constexpr std::size_t lanes = 8;
#elif defined(__AVX2__)
constexpr std::size_t lanes = 4;
#else
constexpr std::size_t lanes = 2;
#endif
constexpr std::size_t cache_line = 64;

using Pack = double __attribute__((vector_size(lanes * sizeof(double))));

template <class T>
Pack load(const T* values) {
  Pack pack{};
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    pack[lane] = values[lane];
  }
  return pack;
}

inline Pack load(const double* values) {
  Pack pack;
  std::memcpy(&pack, values, sizeof(pack));
  return pack;
}

// Compilers widen lane by lane unless told how. GCC 12 warns falsely on the unmasked forms.
#if defined(__AVX512DQ__)
inline Pack load(const float* values) {
  return _mm512_maskz_cvtps_pd(0xFF, _mm256_loadu_ps(values));
}
inline Pack load(const std::uint8_t* values) {
  return _mm512_cvtepi64_pd(_mm512_maskz_cvtepu8_epi64(0xFF, _mm_loadu_si64(values)));
}
#elif defined(__AVX2__)
inline Pack load(const float* values) { return _mm256_cvtps_pd(_mm_loadu_ps(values)); }
inline Pack load(const std::uint8_t* values) {
  return _mm256_cvtepi32_pd(_mm_cvtepu8_epi32(_mm_loadu_si32(values)));
}
#endif

inline void store(Pack pack, double* values) { std::memcpy(values, &pack, sizeof(pack)); }

inline double total(Pack pack) {
  double sum = 0;
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    sum += pack[lane];
  }
  return sum;
}

/// Rows that share a sweep. Each has its own accumulator, and together they fit the L1 cache.
constexpr std::size_t group_size = 5;
using PerRow = std::array<double, group_size>;

template <class T>
struct Sweep {
  std::array<const T*, group_size> rows;
  std::array<const T*, group_size> next;
  std::size_t columns;  ///< a multiple of `lanes`

  /// Fetches the first half of the next rows meanwhile.
  [[nodiscard]] PerRow multiply(const double* x) const {
    std::array<Pack, group_size> sums{};
    for_each_pack(0, [&](std::size_t column) {
      const Pack factors = load(x + column);
      for (std::size_t k = 0; k < group_size; ++k) {
        sums[k] += load(rows[k] + column) * factors;
      }
    });
    PerRow products{};
    std::ranges::transform(sums, products.begin(), total);
    return products;
  }

  /// Fetches the second half of the next rows meanwhile, so that memory is never idle.
  void add(const PerRow weights, double* sum) const {
    for_each_pack(columns / 2, [&, from = rows](std::size_t column) {
      Pack pack = load(sum + column);
      for (std::size_t k = 0; k < group_size; ++k) {
        pack += load(from[k] + column) * weights[k];
      }
      store(pack, sum + column);
    });
    fetch(columns - 1);
  }

 private:
  [[gnu::always_inline]] void fetch(std::size_t column) const {
    for (const T* row : next) {
      __builtin_prefetch(row + column, 0, 2);  // into L2, to leave L1 to the present rows
    }
  }

  template <class Use>
  [[gnu::always_inline]] void for_each_pack(std::size_t first_fetched, Use use) const {
    constexpr std::size_t stretch = 2 * cache_line / sizeof(T);
    const std::size_t end = columns;
    std::size_t column = 0;
    for (; column + stretch <= end; column += stretch) {
      fetch(first_fetched + column / 2);
      for (std::size_t offset = 0; offset < stretch; offset += lanes) {
        use(column + offset);
      }
    }
    for (fetch(first_fetched + column / 2); column < end; column += lanes) {
      use(column);
    }
  }
};

}  // namespace bare

// Loops over long vectors, at the full width of the processor that runs them. Eigen's own loops
// have the width that the compiler was told of, which in a portable build is two doubles.
#pragma once

#include <Eigen/Core>
#include <array>

namespace pmqs {
namespace detail {

inline bool has_avx512() {
#ifdef __x86_64__
  return __builtin_cpu_supports("avx512f");
#else
  return false;
#endif
}

#if defined(__x86_64__) && !defined(__AVX2__)
template <class Loop>
[[gnu::target("avx2,fma"), gnu::flatten]] auto with_avx2(Loop loop) {
  return loop();
}

template <class Loop>
[[gnu::target("avx512f,fma"), gnu::flatten]] auto with_avx512(Loop loop) {
  return loop();
}

/// Runs the first loop where there are 32 registers of 64 bytes, and else the second.
template <class Widest, class Loop>
auto by_width(Widest widest, Loop loop) {
  if (has_avx512()) {
    return with_avx512(widest);
  }
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? with_avx2(loop) : loop();
}
#else
template <class Widest, class Loop>
auto by_width(Widest /*widest*/, Loop loop) {
  return loop();
}
#endif

template <class Loop>
auto at_full_width(Loop loop) {
  return by_width(loop, loop);
}

using Four = double __attribute__((vector_size(4 * sizeof(double))));

/// Additions that are under way at once. Shorter vectors are left to Eigen.
inline constexpr Eigen::Index wide = 32;

}  // namespace detail

/// The sum of an entrywise vector expression.
template <class Expression>
double wide_sum(const Eigen::MatrixBase<Expression>& expression) {
  if (expression.size() < 2 * detail::wide) {
    return expression.sum();
  }
  return detail::at_full_width([&expression] {
    const Eigen::internal::evaluator<Expression> terms(expression.derived());
    const Eigen::Index whole = expression.size() / detail::wide * detail::wide;
    std::array<double, detail::wide> sums{};
    for (Eigen::Index first = 0; first < whole; first += detail::wide) {
      for (Eigen::Index k = 0; k < detail::wide; ++k) {
        sums[k] += terms.coeff(first + k);
      }
    }
    for (Eigen::Index k = 0; k < expression.size() - whole; ++k) {
      sums[k] += terms.coeff(whole + k);
    }
    for (Eigen::Index k = 0; k < 8; ++k) {
      sums[k] = (sums[k] + sums[k + 8]) + (sums[k + 16] + sums[k + 24]);
    }
    return ((sums[0] + sums[4]) + (sums[1] + sums[5])) +
           ((sums[2] + sums[6]) + (sums[3] + sums[7]));
  });
}

/// target = an entrywise vector expression of the same size, which may hold the target itself.
template <class Target, class Expression>
void wide_assign(Target&& target, const Eigen::MatrixBase<Expression>& expression) {
  if (expression.size() < 2 * detail::wide) {
    target = expression;
    return;
  }
  detail::at_full_width([entries = target.data(), &expression] {
    const Eigen::internal::evaluator<Expression> terms(expression.derived());
    const Eigen::Index size = expression.size();
#ifndef __clang__
#pragma GCC ivdep
#endif
    for (Eigen::Index j = 0; j < size; ++j) {
      entries[j] = terms.coeff(j);
    }
  });
}

}  // namespace pmqs

// Functions of the margin u = aᵀx, for a pack of rows at once. Arithmetic on a Loss carries its
// first two derivatives in u along, and its exponentials run on the host's vector kernels.
#pragma once

#include <cmath>
#include <type_traits>

#include "pmqs/data.hpp"

namespace pmqs {

inline constexpr Index pack_size = 16;

/// One number for each row of a pack.
using PerRow = Eigen::Array<double, pack_size, 1>;

struct Loss {
  PerRow value = PerRow::Zero();
  PerRow slope = PerRow::Zero();
  PerRow curvature = PerRow::Zero();
  const Data* kernels = nullptr;  ///< null only where the loss does not depend on the margin

  /// φ of this loss, given φ, φ′ and φ″ at its value: the chain rule, for a function of your own.
  [[nodiscard]] Loss chain(const PerRow& outer, const PerRow& first, const PerRow& second) const {
    return {outer, first * slope, second * slope.square() + first * curvature, kernels};
  }

  [[nodiscard]] PerRow apply(Elementary function, PerRow arguments) const {
    if (kernels != nullptr) {
      kernels->apply(function, Eigen::Map<Vector>(arguments.data(), pack_size));
    } else {
      for (double& argument : arguments) {
        argument = function == Elementary::exp   ? std::exp(argument)
                   : function == Elementary::log ? std::log(argument)
                                                 : std::log1p(argument);
      }
    }
    return arguments;
  }
};

/// A number, or one for each row, that does not depend on the margin.
template <class T>
concept RowConstant = std::is_arithmetic_v<T> || std::is_base_of_v<Eigen::ArrayBase<T>, T>;

inline Loss operator-(const Loss& a) { return {-a.value, -a.slope, -a.curvature, a.kernels}; }

inline Loss operator+(const Loss& a, const Loss& b) {
  return {a.value + b.value, a.slope + b.slope, a.curvature + b.curvature,
          a.kernels != nullptr ? a.kernels : b.kernels};
}
Loss operator+(const Loss& a, const RowConstant auto& b) {
  return {a.value + b, a.slope, a.curvature, a.kernels};
}
Loss operator+(const RowConstant auto& a, const Loss& b) { return b + a; }

inline Loss operator-(const Loss& a, const Loss& b) { return a + -b; }
Loss operator-(const Loss& a, const RowConstant auto& b) {
  return {a.value - b, a.slope, a.curvature, a.kernels};
}
Loss operator-(const RowConstant auto& a, const Loss& b) { return -b + a; }

inline Loss operator*(const Loss& a, const Loss& b) {
  return {a.value * b.value, a.slope * b.value + a.value * b.slope,
          a.curvature * b.value + 2 * a.slope * b.slope + a.value * b.curvature,
          a.kernels != nullptr ? a.kernels : b.kernels};
}
Loss operator*(const Loss& a, const RowConstant auto& b) {
  return {a.value * b, a.slope * b, a.curvature * b, a.kernels};
}
Loss operator*(const RowConstant auto& a, const Loss& b) { return b * a; }

Loss operator/(const RowConstant auto& a, const Loss& b) {
  const PerRow inverse = b.value.inverse();
  return a * b.chain(inverse, -inverse.square(), 2 * inverse.cube());
}
Loss operator/(const Loss& a, const RowConstant auto& b) { return a * (1.0 / b); }
inline Loss operator/(const Loss& a, const Loss& b) { return a * (1.0 / b); }

inline Loss exp(const Loss& a) {
  const PerRow power = a.apply(Elementary::exp, a.value);
  return a.chain(power, power, power);
}

inline Loss log(const Loss& a) {
  const PerRow inverse = a.value.inverse();
  return a.chain(a.apply(Elementary::log, a.value), inverse, -inverse.square());
}

/// log(1 + a)
inline Loss log1p(const Loss& a) {
  const PerRow inverse = (1 + a.value).inverse();
  return a.chain(a.apply(Elementary::log1p, a.value), inverse, -inverse.square());
}

/// max(a, 0)
inline Loss hinge(const Loss& a) {
  return a.chain(a.value.max(0), (a.value > 0).cast<double>(), PerRow::Zero());
}

namespace detail {

/// The sigmoids of a and of −a, without overflow or cancellation.
struct Sigmoids {
  PerRow decay;  ///< exp(−|a|)
  PerRow rising;
  PerRow falling;

  explicit Sigmoids(const Loss& a) : decay(a.apply(Elementary::exp, -a.value.abs())) {
    const PerRow large = (1 + decay).inverse();
    const PerRow small = decay * large;
#pragma GCC unroll 1  // or GCC would unroll it into branches, before it could vectorise it
    for (Index k = 0; k < pack_size; ++k) {
      const double one = large[k];
      const double other = small[k];
      rising[k] = a.value[k] < 0 ? other : one;
      falling[k] = a.value[k] < 0 ? one : other;
    }
  }
};

}  // namespace detail

/// 1/(1 + exp(−a))
inline Loss sigmoid(const Loss& a) {
  const detail::Sigmoids s(a);
  const PerRow slope = s.rising * s.falling;
  return a.chain(s.rising, slope, slope * (s.falling - s.rising));
}

/// log(1 + exp(a)). The logistic loss is the softplus of minus the signed margin.
inline Loss softplus(const Loss& a) {
  const detail::Sigmoids s(a);
  return a.chain(a.value.max(0) + a.apply(Elementary::log1p, s.decay), s.rising,
                 s.rising * s.falling);
}

/// The largest |second derivative| of the sigmoid, 1/(6√3).
inline constexpr double sigmoid_curvature_bound = 0.09622504486493763;

}  // namespace pmqs

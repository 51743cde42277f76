// The scalar of automatic differentiation. It can do what Eigen's AutoDiffScalar can.
#pragma once

#include <Eigen/Core>
#include <cmath>
#include <compare>
#include <ostream>

#include "pmqs/tape.hpp"

namespace pmqs::detail {

/// The derivatives of a number. On a tape they are a multiple of a node's, so only a sum of two is
/// recorded. A few variables are quicker in forward mode, and then there is no tape.
struct Derivatives {
  static constexpr Eigen::Index most_forward = 8;
  using Forward = Eigen::Matrix<double, most_forward, 1, Eigen::DontAlign>;

  Tape* tape = nullptr;
  Tape::Node node = 0;
  double scale = 0;
  Forward forward = Forward::Zero();  ///< all 0 on a tape, and for a constant

  [[gnu::always_inline]] friend Derivatives operator*(const Derivatives& a, double b) {
    if (a.tape == nullptr) {
      return {.forward = a.forward * b};
    }
    return {a.tape, a.node, a.scale * b};
  }
  friend Derivatives operator*(double a, const Derivatives& b) { return b * a; }
  friend Derivatives operator/(const Derivatives& a, double b) { return a * (1 / b); }
  friend Derivatives operator-(const Derivatives& a) { return a * -1; }
  friend Derivatives operator-(const Derivatives& a, const Derivatives& b) { return a + -b; }

  [[gnu::always_inline]] friend Derivatives operator+(const Derivatives& a, const Derivatives& b) {
    if (b.tape == nullptr) {
      return a.tape == nullptr ? Derivatives{.forward = a.forward + b.forward}
                               : Derivatives{a.tape, a.node, a.scale};
    }
    if (a.tape == nullptr) {
      return {b.tape, b.node, b.scale};
    }
    if (a.node == b.node) {
      return {a.tape, a.node, a.scale + b.scale};
    }
    return {a.tape, a.tape->add(a.node, a.scale, b.node, b.scale), 1};
  }

  Derivatives& operator+=(const Derivatives& other) { return *this = *this + other; }
  Derivatives& operator-=(const Derivatives& other) { return *this = *this - other; }
  Derivatives& operator*=(double factor) { return *this = *this * factor; }
  void setZero() { *this = {}; }  // NOLINT(readability-identifier-naming): as in Eigen
};

/// A function of your own is `Number(f(x.value()), slope * x.derivatives())`.
class ActiveNumber {
 public:
  using Scalar = double;
  using Real = double;
  using DerType = Derivatives;

  ActiveNumber() = default;
  ActiveNumber(double value) : value_(value) {}  // NOLINT(*-explicit-*): constants mix freely
  ActiveNumber(double value, const Derivatives& derivatives)
      : value_(value), derivatives_(derivatives) {}

  [[nodiscard]] double value() const { return value_; }
  [[nodiscard]] double& value() { return value_; }
  [[nodiscard]] const Derivatives& derivatives() const { return derivatives_; }
  [[nodiscard]] Derivatives& derivatives() { return derivatives_; }

  using In = const ActiveNumber&;

  friend ActiveNumber operator+(In a) { return a; }
  friend ActiveNumber operator-(In a) { return a.chain(-a.value_, -1); }
  [[gnu::always_inline]] friend ActiveNumber operator+(In a, In b) {
    return {a.value_ + b.value_, a.derivatives_ + b.derivatives_};
  }
  [[gnu::always_inline]] friend ActiveNumber operator-(In a, In b) { return a + -b; }
  [[gnu::always_inline]] friend ActiveNumber operator*(In a, In b) {
    return {a.value_ * b.value_, a.derivatives_ * b.value_ + b.derivatives_ * a.value_};
  }
  friend ActiveNumber operator/(In a, In b) {
    const double ratio = a.value_ / b.value_;
    return {ratio, (a.derivatives_ - b.derivatives_ * ratio) / b.value_};
  }

  friend ActiveNumber operator+(In a, double b) { return {a.value_ + b, a.derivatives_}; }
  friend ActiveNumber operator+(double a, In b) { return b + a; }
  friend ActiveNumber operator-(In a, double b) { return a + -b; }
  friend ActiveNumber operator-(double a, In b) { return -b + a; }
  friend ActiveNumber operator*(In a, double b) { return a.chain(a.value_ * b, b); }
  friend ActiveNumber operator*(double a, In b) { return b * a; }
  friend ActiveNumber operator/(In a, double b) { return {a.value_ / b, a.derivatives_ / b}; }
  friend ActiveNumber operator/(double a, In b) {
    return b.chain(a / b.value_, -a / (b.value_ * b.value_));
  }

  [[gnu::always_inline]] ActiveNumber& operator+=(const auto& other) {
    return *this = *this + other;
  }
  [[gnu::always_inline]] ActiveNumber& operator-=(const auto& other) {
    return *this = *this - other;
  }
  ActiveNumber& operator*=(const auto& other) { return *this = *this * other; }
  ActiveNumber& operator/=(const auto& other) { return *this = *this / other; }

  friend bool operator==(In a, In b) { return a.value_ == b.value_; }
  friend std::partial_ordering operator<=>(In a, In b) { return a.value_ <=> b.value_; }
  friend std::ostream& operator<<(std::ostream& stream, In a) { return stream << a.value_; }

  friend ActiveNumber min(In a, In b) { return a < b ? a : b; }
  friend ActiveNumber max(In a, In b) { return a >= b ? a : b; }
  friend ActiveNumber min(In a, double b) { return a <= b ? a : b; }
  friend ActiveNumber max(In a, double b) { return a >= b ? a : b; }
  friend ActiveNumber min(double a, In b) { return a < b ? a : b; }
  friend ActiveNumber max(double a, In b) { return a > b ? a : b; }
  friend ActiveNumber conj(In a) { return a; }
  friend ActiveNumber real(In a) { return a; }
  friend ActiveNumber imag(In /*a*/) { return 0; }
  friend ActiveNumber abs(In a) { return a.chain(std::abs(a.value_), a.value_ < 0 ? -1 : 1); }
  friend ActiveNumber abs2(In a) { return a * a; }
  friend ActiveNumber sqrt(In a) {
    const double root = std::sqrt(a.value_);
    return a.chain(root, 0.5 / root);
  }
  friend ActiveNumber pow(In a, double b) {
    return a.chain(std::pow(a.value_, b), b * std::pow(a.value_, b - 1));
  }
  friend ActiveNumber exp(In a) {
    const double power = std::exp(a.value_);
    return a.chain(power, power);
  }
  friend ActiveNumber log(In a) { return a.chain(std::log(a.value_), 1 / a.value_); }
  friend ActiveNumber log1p(In a) { return a.chain(std::log1p(a.value_), 1 / (1 + a.value_)); }
  friend ActiveNumber sin(In a) { return a.chain(std::sin(a.value_), std::cos(a.value_)); }
  friend ActiveNumber cos(In a) { return a.chain(std::cos(a.value_), -std::sin(a.value_)); }
  friend ActiveNumber tan(In a) {
    const double tangent = std::tan(a.value_);
    return a.chain(tangent, 1 + tangent * tangent);
  }
  friend ActiveNumber asin(In a) {
    return a.chain(std::asin(a.value_), 1 / std::sqrt(1 - a.value_ * a.value_));
  }
  friend ActiveNumber acos(In a) {
    return a.chain(std::acos(a.value_), -1 / std::sqrt(1 - a.value_ * a.value_));
  }
  friend ActiveNumber atan2(In a, In b) {
    const double square = a.value_ * a.value_ + b.value_ * b.value_;
    return {std::atan2(a.value_, b.value_),
            (a.derivatives_ * b.value_ - b.derivatives_ * a.value_) / square};
  }
  friend ActiveNumber sinh(In a) { return a.chain(std::sinh(a.value_), std::cosh(a.value_)); }
  friend ActiveNumber cosh(In a) { return a.chain(std::cosh(a.value_), std::sinh(a.value_)); }
  friend ActiveNumber tanh(In a) {
    const double secant = 1 / std::cosh(a.value_);
    return a.chain(std::tanh(a.value_), secant * secant);
  }

 private:
  [[nodiscard]] ActiveNumber chain(double value, double slope) const {
    return {value, derivatives_ * slope};
  }

  double value_ = 0;
  Derivatives derivatives_;
};

}  // namespace pmqs::detail

// NOLINTBEGIN(readability-identifier-naming, performance-enum-size): Eigen fixes these.
template <>
struct Eigen::NumTraits<pmqs::detail::ActiveNumber> : NumTraits<double> {
  using Real = pmqs::detail::ActiveNumber;
  using NonInteger = Real;
  using Nested = Real;
  using Literal = double;
  enum { RequireInitialization = 1 };
};

template <class Operation>
struct Eigen::ScalarBinaryOpTraits<pmqs::detail::ActiveNumber, double, Operation> {
  using ReturnType = pmqs::detail::ActiveNumber;
};

template <class Operation>
struct Eigen::ScalarBinaryOpTraits<double, pmqs::detail::ActiveNumber, Operation> {
  using ReturnType = pmqs::detail::ActiveNumber;
};

template <>
class std::numeric_limits<pmqs::detail::ActiveNumber> : public numeric_limits<double> {};
// NOLINTEND(readability-identifier-naming, performance-enum-size)

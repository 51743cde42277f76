// Highway compiles this file once for each target, and picks one at run time.
#include "host/kernels/elementary.hpp"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "host/kernels/elementary.cpp"
#include <hwy/foreach_target.h>
// After foreach_target.h.
#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace pmqs::host::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Lanes = hn::ScalableTag<double>;

// Highway's functions are right only from `lowest` to `highest`: its Exp(NaN) is 0.

struct Exp {
  static constexpr double lowest = -1e300;
  static constexpr double highest = 700;
  static HWY_INLINE hn::Vec<Lanes> of(hn::Vec<Lanes> x) {
    const auto floor = hn::Set(Lanes(), -highest);  // denormal results would slow all later sums
    return hn::IfThenElseZero(hn::Gt(x, floor), hn::Exp(Lanes(), hn::Max(x, floor)));
  }
  static double of_one(double x) { return x <= -highest ? 0 : std::exp(x); }
};

struct Log {
  static constexpr double lowest = 1e-300;
  static constexpr double highest = 1e300;
  static HWY_INLINE hn::Vec<Lanes> of(hn::Vec<Lanes> x) { return hn::Log(Lanes(), x); }
  static double of_one(double x) { return std::log(x); }
};

struct Log1p {
  static constexpr double lowest = 0;
  static constexpr double highest = 1e300;
  static HWY_INLINE hn::Vec<Lanes> of(hn::Vec<Lanes> x) { return hn::Log1p(Lanes(), x); }
  static double of_one(double x) { return std::log1p(x); }
};

template <class Function>
HWY_INLINE void apply_each(std::span<double> values) {
  const Lanes d;
  for (std::size_t first = 0; first < values.size(); first += hn::Lanes(d)) {
    const std::span<double> pack =
        values.subspan(first, HWY_MIN(hn::Lanes(d), values.size() - first));
    if (pack.size() == hn::Lanes(d)) {
      const auto x = hn::LoadU(d, pack.data());
      if (hn::AllTrue(d, hn::And(hn::Ge(x, hn::Set(d, Function::lowest)),
                                 hn::Le(x, hn::Set(d, Function::highest))))) {
        hn::StoreU(Function::of(x), d, pack.data());
        continue;
      }
    }
    for (double& value : pack) {
      value = Function::of_one(value);
    }
  }
}

void exp_packs(std::span<double> values) { apply_each<Exp>(values); }
void log_packs(std::span<double> values) { apply_each<Log>(values); }
void log1p_packs(std::span<double> values) { apply_each<Log1p>(values); }

}  // namespace pmqs::host::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pmqs::host::kernels {

HWY_EXPORT(exp_packs);
HWY_EXPORT(log_packs);
HWY_EXPORT(log1p_packs);

void exp_each(std::span<double> values) { HWY_DYNAMIC_DISPATCH(exp_packs)(values); }
void log_each(std::span<double> values) { HWY_DYNAMIC_DISPATCH(log_packs)(values); }
void log1p_each(std::span<double> values) { HWY_DYNAMIC_DISPATCH(log1p_packs)(values); }

}  // namespace pmqs::host::kernels
#endif

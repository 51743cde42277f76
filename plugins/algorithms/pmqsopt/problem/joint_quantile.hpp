#pragma once

#include <cmath>
#include <numbers>

#include "pmqs/views.hpp"

namespace pmqs::pmqsopt {

/// The z that none of so many standard normal variables exceeds, about five times in six. It is 1
/// for one of them.
inline double joint_quantile(Index count) {
  const auto tail = [](double z) { return std::erfc(z / std::numbers::sqrt2); };
  double z = 1;
  while (static_cast<double>(count) * tail(z) > tail(1)) {
    z += 0.05;
  }
  return z;
}

}  // namespace pmqs::pmqsopt

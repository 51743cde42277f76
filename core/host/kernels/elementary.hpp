#pragma once

#include <span>

/// In place, within 4 units of the last digit. Infinities and NaN are as in <cmath>; an exponential
/// below 1e-304 is 0.
namespace pmqs::host::kernels {

void exp_each(std::span<double> values);
void log_each(std::span<double> values);
void log1p_each(std::span<double> values);

}  // namespace pmqs::host::kernels

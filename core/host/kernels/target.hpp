#pragma once

#include <string>

namespace pmqs::host {

/// Highway's name for the instructions that the kernels use here, such as "AVX2".
/// Sums differ in their last bits between targets.
std::string vector_target();

}  // namespace pmqs::host

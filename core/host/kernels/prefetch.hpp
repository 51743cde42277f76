#pragma once

#include <algorithm>
#include <cstddef>

namespace pmqs::host::kernels {

/// Asks for the start of an array. The processor follows a longer one by itself.
template <class T>
void prefetch_start(const T* values, std::size_t count) {
  constexpr std::size_t cache_line = 64;
  constexpr std::size_t most_bytes = 1024;
  for (std::size_t j = 0; j < std::min(count, most_bytes / sizeof(T));
       j += cache_line / sizeof(T)) {
    __builtin_prefetch(values + j, 0, 2);
  }
}

}  // namespace pmqs::host::kernels

#pragma once

#include <exception>
#include <new>
#include <stdexcept>

namespace pmqs::bridge {

/// An exception's message for a person. It allocates nothing, and lives as long as `fault`.
inline const char* fault_text(const std::exception& fault) {
  const bool is_memory = dynamic_cast<const std::bad_alloc*>(&fault) != nullptr ||
                         dynamic_cast<const std::length_error*>(&fault) != nullptr;
  return is_memory ? "ran out of memory; use fewer rows, features, constraints or threads, or "
                     "allow the process more memory"
                   : fault.what();
}

}  // namespace pmqs::bridge

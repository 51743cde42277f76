#pragma once

#include <cstdint>

#include "host/data/table/table.hpp"

namespace pmqs::host {

/// The last step of SplitMix64.
constexpr std::uint64_t mixed(std::uint64_t word) {
  word = (word ^ (word >> 30U)) * 0xbf58476d1ce4e5b9;
  word = (word ^ (word >> 27U)) * 0x94d049bb133111eb;
  return word ^ (word >> 31U);
}

/// Of the named columns and their levels. The same in every build.
std::uint64_t hash_of_names(const Table& table);

}  // namespace pmqs::host

#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <span>
#include <variant>
#include <vector>

#include "host/data/table/huge_pages.hpp"
#include "host/kernels/rows.hpp"

namespace pmqs::host {

enum class Width : char { bytes, floats, doubles };

/// The narrowest type that holds `value` exactly.
inline Width width_of(double value) {
  if (value >= 0 && value <= 255 && static_cast<std::uint8_t>(value) == value) {
    return Width::bytes;
  }
  const bool in_range = std::abs(value) <= std::numeric_limits<float>::max();
  return in_range && static_cast<float>(value) == value ? Width::floats : Width::doubles;
}

/// A list of numbers, kept in the narrowest type that holds all of them exactly.
class NarrowValues {
 public:
  NarrowValues() = default;
  explicit NarrowValues(LargeArray<std::uint8_t> bytes) : values_(std::move(bytes)) {}
  /// `count` zeros.
  NarrowValues(Width width, std::size_t count);

  [[nodiscard]] Width width() const { return static_cast<Width>(values_.index()); }
  [[nodiscard]] std::size_t size() const;
  [[nodiscard]] kernels::Values data() const;

  double operator[](std::size_t position) const {
    return std::visit([=](const auto& values) -> double { return values[position]; }, values_);
  }

  /// `table[position(k)]` for each k below `count`.
  template <class Position>
  static NarrowValues looked_up(std::span<const double> table, std::size_t count,
                                const Position& position) {
    Width width = Width::bytes;
    for (const double value : table) {
      width = std::max(width, width_of(value));
    }
    NarrowValues found(width, count);
    found.edit([&]<class T>(T* values) {
      const std::vector<T> narrow(table.begin(), table.end());
      for (std::size_t k = 0; k < count; ++k) {
        values[k] = narrow[position(k)];
      }
    });
    return found;
  }

  /// Calls `write` with the address of the values, in their present type.
  template <class Write>
  void edit(const Write& write) {
    std::visit([&](auto& values) { write(values.data()); }, values_);
  }

  void push_back(double value) {
    if (width() != Width::doubles && width_of(value) > width()) {
      widen(width_of(value));
    }
    std::visit([=](auto& values) { values.push_back(value); }, values_);
  }

  void append(std::span<const double> more);

  void append(std::size_t copies, double value) {
    if (copies > 0) {
      push_back(value);
    }
    if (copies > 1) {
      std::visit([=](auto& values) { values.insert(values.end(), copies - 1, values.back()); },
                 values_);
    }
  }

  /// Makes room for `count` values, which lasts when they widen.
  void reserve(std::size_t count);

 private:
  void widen(Width width);

  std::variant<LargeArray<std::uint8_t>, LargeArray<float>, LargeArray<double>> values_;
};

}  // namespace pmqs::host

#include "host/data/table/narrow_values.hpp"

#include <algorithm>

namespace pmqs::host {

NarrowValues::NarrowValues(Width width, std::size_t count) {
  widen(width);
  std::visit([=](auto& values) { values.resize(count); }, values_);
}

std::size_t NarrowValues::size() const {
  return std::visit([](const auto& values) { return values.size(); }, values_);
}

kernels::Values NarrowValues::data() const {
  return std::visit([](const auto& values) { return kernels::Values(values.data()); }, values_);
}

void NarrowValues::append(std::span<const double> more) {
  if (width() != Width::doubles) {
    Width needed = width();
    for (const double value : more) {
      needed = std::max(needed, width_of(value));
    }
    if (needed > width()) {
      widen(needed);
    }
  }
  std::visit([=](auto& values) { values.insert(values.end(), more.begin(), more.end()); }, values_);
}

void NarrowValues::reserve(std::size_t count) {
  std::visit([=](auto& values) { values.reserve(count); }, values_);
}

void NarrowValues::widen(Width width) {
  const auto move_to = [&](auto wide) {
    std::visit(
        [&](const auto& narrow) {
          wide.reserve(narrow.capacity());
          wide.assign(narrow.begin(), narrow.end());
        },
        values_);
    values_ = std::move(wide);
  };
  if (width == Width::floats) {
    move_to(LargeArray<float>());
  } else if (width == Width::doubles) {
    move_to(LargeArray<double>());
  }
}

}  // namespace pmqs::host

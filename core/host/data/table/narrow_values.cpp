#include "host/data/table/narrow_values.hpp"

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

void NarrowValues::widen(Width width) {
  std::visit(
      [&](const auto& narrow) {
        if (width == Width::floats) {
          values_ = LargeArray<float>(narrow.begin(), narrow.end());
        } else if (width == Width::doubles) {
          values_ = LargeArray<double>(narrow.begin(), narrow.end());
        }
      },
      values_);
}

}  // namespace pmqs::host

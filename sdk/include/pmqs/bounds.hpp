#pragma once

#include <array>
#include <charconv>
#include <string>

#include "pmqs/options.hpp"
#include "pmqs/views.hpp"

namespace pmqs {

/// An option that is one bound for all `count` things, or a list in which null is no bound.
inline Vector read_bounds(const Options& options, const char* key, Index count,
                          const std::string& things, double absent) {
  Vector bounds = Vector::Constant(count, absent);
  if (!options.has(key)) {
    return bounds;
  }
  if (!options[key].is_list()) {
    return bounds.setConstant(options[key].number());
  }
  const auto items = options[key].items();
  if (std::ssize(items) != count) {
    options[key].refuse("has " + std::to_string(items.size()) +
                        " entries; give one for each of the " + std::to_string(count) + " " +
                        things + ", or a single number");
  }
  for (Index j = 0; j < count; ++j) {
    bounds[j] = items[j].is_number() ? items[j].number() : absent;
  }
  return bounds;
}

/// For a manifest, with all the digits. It may hold inf and -inf.
inline std::string json_list(VectorIn numbers) {
  std::string text;
  for (const double number : numbers) {
    std::array<char, 32> digits{};
    std::to_chars(digits.data(), digits.data() + digits.size(), number);
    text.append(text.empty() ? "" : ",").append(digits.data());
  }
  return "[" + text + "]";
}

}  // namespace pmqs

// Options that name assets.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "pmqs/bounds.hpp"
#include "pmqs/export.hpp"

namespace pmqs::portfolio {

/// `given` is the option that holds the name.
inline Index position_of(const std::string& name, const std::vector<std::string>& assets,
                         const Options& given, const std::string& verb) {
  const auto found = std::ranges::find(assets, name);
  if (found == assets.end()) {
    given.refuse(verb + " \"" + name +
                 "\", which is no asset; name a column that is not dropped, such as \"" +
                 assets[0] + "\"");
  }
  return found - assets.begin();
}

inline bool is_by_name(const Options& given) {
  return !given.is_number() && !given.is_list() && !given.is_text();
}

/// From one number for all assets, a list, or an object by name, which may leave assets out.
inline Vector by_asset(const Options& options, const char* key,
                       const std::vector<std::string>& assets, double absent) {
  Vector values = Vector::Constant(std::ssize(assets), absent);
  if (!options.has(key)) {
    return values;
  }
  const Options given = options[key];
  if (!is_by_name(given)) {
    std::ranges::copy(given.numbers(values.size()), values.begin());
    return values;
  }
  for (const std::string& name : given.keys()) {
    values[position_of(name, assets, given, "has")] = given[name].number();
  }
  return values;
}

}  // namespace pmqs::portfolio

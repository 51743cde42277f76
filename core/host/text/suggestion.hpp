#pragma once

#include <span>
#include <string>
#include <string_view>

namespace pmqs::host {

/// `"a", "b" and "c"`, cut short when the list is long.
std::string quoted_list(std::span<const std::string> names, std::string_view conjunction = "and");

/// The mend for an unknown name: the nearest known one if any is near, else the known ones.
std::string suggestion(std::string_view unknown, std::span<const std::string> known);

}  // namespace pmqs::host

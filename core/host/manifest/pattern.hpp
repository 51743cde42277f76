#pragma once

#include <string>

namespace pmqs::host {

/// Whether an ECMAScript regular expression is found in the characters of `text`. Throws a
/// std::runtime_error if the expression is wrong. Concurrent.
bool matches_pattern(const std::string& text, const std::string& pattern);

}  // namespace pmqs::host

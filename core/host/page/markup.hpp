#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace pmqs::host::report {

/// Plain text as it must be written in HTML or SVG, between tags or in an attribute.
std::string escaped(std::string_view text);

/// A short name that is safe in a path on any system. Different names may share one.
std::string file_stem(std::string_view name);

/// A number's text with true minus signs.
std::string with_minus(std::string_view number);

/// The code points of UTF-8 text.
std::size_t letter_count(std::string_view text);

/// Cut to `letters` code points, the last of them an ellipsis.
std::string shortened(std::string_view text, std::size_t letters);

}  // namespace pmqs::host::report

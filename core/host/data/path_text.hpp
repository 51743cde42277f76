#pragma once

#include <string>
#include <string_view>

/// A path is any bytes, but JSON holds only Unicode. So in JSON a byte b that is not part of UTF-8
/// stands as the private-use character U+10FE00 + b. pmqs/_manifest.py writes the same.
namespace pmqs::host {

/// Valid UTF-8, which is `path` itself if that is.
std::string text_of_path(std::string_view path);

/// The inverse.
std::string path_of_text(std::string_view text);

}  // namespace pmqs::host

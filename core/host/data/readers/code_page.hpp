#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace pmqs::host {

/// `line` in UTF-8, with the bytes that are not UTF-8 read as windows-1252. Nothing if they look
/// like another code page, in which that could split cells or merge different words.
std::optional<std::string> from_windows_1252(std::string_view line);

}  // namespace pmqs::host

#pragma once

#include <string>
#include <string_view>

namespace pmqs::host {

/// Throws an InputError that says what to do, if the first bytes of a file show a known format that
/// pmqs does not read.
void refuse_other_format(std::string_view start, const std::string& file);

}  // namespace pmqs::host

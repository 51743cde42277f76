#pragma once

#include <string>
#include <string_view>

namespace pmqs::host {

/// A cell that stays text: quoted where needed, and behind an apostrophe if a spreadsheet would
/// take it for a formula.
std::string csv_text(std::string_view text);

/// The shortest form that reads back exactly, in any locale. Empty for NaN.
std::string csv_number(double number);

}  // namespace pmqs::host

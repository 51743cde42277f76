#pragma once

#include <optional>
#include <string>
#include <string_view>

/// Cells that are spelled differently, and are one value.
namespace pmqs::host {

/// 1 for "true" and 0 for "false", in any letter case.
std::optional<double> parse_truth(std::string_view cell);

/// A truth value, or else a number with a decimal point.
std::optional<double> parse_value(std::string_view cell);

/// One spelling for all cells of the same value: "1" for "True" and "1.0", "2024-01-31" for its
/// midnight, and UTC for a time with an offset. Other text stays as it is. So do "007" and "1.10",
/// which in a text column are codes. For comparing, not for showing.
std::string usual_spelling(std::string_view cell);

/// The same, regardless of letter case. Cells with one key are one level of a text column.
std::string level_key(std::string_view cell);

}  // namespace pmqs::host

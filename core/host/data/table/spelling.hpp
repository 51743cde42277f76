#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "host/text/unicode.hpp"

/// Cells as people and programs spell them. Nothing here depends on the locale.
namespace pmqs::host {

/// The decimal mark. With `unknown` it is a point, and a comma may not group thousands.
enum class Decimal : char { unknown, point, comma };

inline bool is_blank(char letter) { return letter == ' ' || letter == '\t'; }
inline bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

/// Without the spaces, tabs and no-break spaces at its ends.
std::string_view trimmed(std::string_view text);

/// Reads a number in C's spelling from the start of `text` and removes it. It may be infinite or
/// NaN.
std::optional<double> take_number(std::string_view& text, char decimal_mark = '.');

/// The number that all of `text` spells, with or without grouped thousands. It may be infinite or
/// NaN.
std::optional<double> parse_number(std::string_view text, Decimal decimal);

/// Whether `text` is digits among signs, marks and symbols of money or percent, such as "$1,5".
/// A date such as "31.01.2024" is not.
bool resembles_number(std::string_view text);

/// Whether a cell is empty or says that it has no value, as "?" and "NA" do.
bool is_missing(std::string_view cell);

/// The one level of a text column that stands for all its missing cells.
inline constexpr std::string_view missing_level = "?";

}  // namespace pmqs::host

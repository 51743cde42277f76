#pragma once

#include <string>
#include <string_view>

/// Letters beyond ASCII, in UTF-8.
namespace pmqs::host {

/// The length of the UTF-8 character that begins `text`; 0 if there is none.
std::size_t utf8_length(std::string_view text);

/// Removes the first character of `text`. A byte that is not UTF-8 stands for itself.
char32_t take_letter(std::string_view& text);

void append_utf8(std::string& text, char32_t letter);

/// In Unicode's form NFC, which joins the accents and the Korean letters that macOS writes apart,
/// and without spaces of no width. For comparing, not for showing.
std::string composed(std::string_view text);

/// `composed` for the accents of Latin, Greek and Cyrillic letters alone. Names are shown in this
/// form, so stored checkpoints and manifests rest on it.
std::string with_accents_joined(std::string_view text);

/// `composed`, with one letter for all that differ only in case. For comparing, not for showing.
std::string lower_case(std::string_view text);

}  // namespace pmqs::host

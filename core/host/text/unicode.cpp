#include "host/data/table/unicode.hpp"

#include <algorithm>
#include <array>

namespace pmqs::host {
namespace {

struct Accent {
  char32_t mark;
  std::u32string_view pairs;  ///< A letter, then the same with this mark; and so on.
};

constexpr std::array<Accent, 17> accents{{
    {0x300, U"AÀEÈIÌOÒUÙaàeèiìoòuùЕЀИЍеѐиѝÂẦâầĂẰăằÊỀêềÔỒôồƠỜơờƯỪưừYỲyỳ"},
    {0x301,
     U"AÁEÉIÍOÓUÚYÝaáeéiíoóuúyýCĆcćLĹlĺNŃnńRŔrŕSŚsśZŹzźΑΆΕΈΗΉΙΊΟΌΥΎΩΏϊΐαάεέηήιίϋΰοό"
     U"υύωώГЃКЌгѓкќÂẤâấĂẮăắÊẾêếÔỐôốƠỚơớƯỨưứ"},
    {0x302, U"AÂEÊIÎOÔUÛaâeêiîoôuûCĈcĉGĜgĝHĤhĥJĴjĵSŜsŝWŴwŵYŶyŷẠẬạậẸỆẹệỌỘọộ"},
    {0x303, U"AÃNÑOÕaãnñoõIĨiĩUŨuũÂẪâẫĂẴăẵEẼeẽÊỄêễÔỖôỗƠỠơỡƯỮưữYỸyỹ"},
    {0x304, U"AĀaāEĒeēIĪiīOŌoōUŪuū"},
    {0x306, U"AĂaăEĔeĕGĞgğIĬiĭOŎoŏUŬuŭУЎИЙийуўẠẶạặ"},
    {0x307, U"CĊcċEĖeėGĠgġIİZŻzż"},
    {0x308, U"AÄEËIÏOÖUÜaäeëiïoöuüyÿYŸΙΪΥΫιϊυϋЕЁІЇеёії"},
    {0x309, U"AẢaảÂẨâẩĂẲăẳEẺeẻÊỂêểIỈiỉOỎoỏÔỔôổƠỞơởUỦuủƯỬưửYỶyỷ"},
    {0x30A, U"AÅaåUŮuů"},
    {0x30B, U"OŐoőUŰuű"},
    {0x30C, U"CČcčDĎdďEĚeěLĽlľNŇnňRŘrřSŠsšTŤtťZŽzž"},
    {0x31B, U"OƠoơUƯuư"},
    {0x323, U"AẠaạEẸeẹIỊiịOỌoọƠỢơợUỤuụƯỰưựYỴyỵ"},
    {0x326, U"SȘsșTȚtț"},
    {0x327, U"CÇcçGĢgģKĶkķLĻlļNŅnņRŖrŗSŞsşTŢtţ"},
    {0x328, U"AĄaąEĘeęIĮiįUŲuų"},
}};

/// Every `step`th letter from `first` to `last` folds as far as `first` does to `folded_first`.
struct CaseRange {
  char32_t first;
  char32_t last;
  char32_t step;
  char32_t folded_first;
};

// The four Turkish forms of i fold to one, since the language of a file is unknown.
constexpr auto case_ranges = std::to_array<CaseRange>(
    {{U'A', U'Z', 1, U'a'}, {U'µ', U'µ', 1, U'μ'}, {U'À', U'Ö', 1, U'à'}, {U'Ø', U'Þ', 1, U'ø'},
     {U'Ā', U'Į', 2, U'ā'}, {U'İ', U'İ', 1, U'i'}, {U'ı', U'ı', 1, U'i'}, {U'Ĳ', U'Ķ', 2, U'ĳ'},
     {U'Ĺ', U'Ň', 2, U'ĺ'}, {U'Ŋ', U'Ŷ', 2, U'ŋ'}, {U'Ÿ', U'Ÿ', 1, U'ÿ'}, {U'Ź', U'Ž', 2, U'ź'},
     {U'Ə', U'Ə', 1, U'ə'}, {U'Ơ', U'Ơ', 1, U'ơ'}, {U'Ư', U'Ư', 1, U'ư'}, {U'Ș', U'Ț', 2, U'ș'},
     {U'Ά', U'Ά', 1, U'ά'}, {U'Έ', U'Ί', 1, U'έ'}, {U'Ό', U'Ό', 1, U'ό'}, {U'Ύ', U'Ώ', 1, U'ύ'},
     {U'Α', U'Ϋ', 1, U'α'}, {U'ς', U'ς', 1, U'σ'}, {U'Ѐ', U'Џ', 1, U'ѐ'}, {U'А', U'Я', 1, U'а'},
     {U'Ҋ', U'Ҿ', 2, U'ҋ'}, {U'Ӑ', U'Ԯ', 2, U'ӑ'}, {U'Ḁ', U'Ẕ', 2, U'ḁ'}, {U'ẞ', U'ẞ', 1, U'ß'},
     {U'Ạ', U'Ỿ', 2, U'ạ'}});

bool is_ascii(std::string_view text) {
  return std::ranges::all_of(text, [](unsigned char byte) { return byte < 0x80; });
}

/// False if there is no such letter with that mark.
bool add_accent(char32_t& letter, char32_t mark) {
  const auto* const accent = std::ranges::find(accents, mark, &Accent::mark);
  for (std::size_t at = 0; accent != accents.end() && at < accent->pairs.size(); at += 2) {
    if (accent->pairs[at] == letter) {
      letter = accent->pairs[at + 1];
      return true;
    }
  }
  return false;
}

std::u32string composed_letters(std::string_view text) {
  std::u32string letters;
  while (!text.empty()) {
    const char32_t letter = take_letter(text);
    if (letter == 0x200B || letter == 0xFEFF) {  // Spaces of no width.
      continue;
    }
    if (letters.empty() || !add_accent(letters.back(), letter)) {
      letters += letter;
    }
  }
  return letters;
}

char32_t folded(char32_t letter) {
  for (const auto& [first, last, step, folded_first] : case_ranges) {
    if (letter >= first && letter <= last && (letter - first) % step == 0) {
      return folded_first + (letter - first);
    }
  }
  return letter;
}

}  // namespace

// By table 3-7 of the Unicode standard.
std::size_t utf8_length(std::string_view text) {
  const unsigned char lead = text[0];
  if (lead < 0x80) {
    return 1;
  }
  const std::size_t length = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
  const auto continues = [](unsigned char byte) { return (byte & 0xC0) == 0x80; };
  if (lead < 0xC2 || lead > 0xF4 || text.size() < length ||
      !std::ranges::all_of(text.substr(1, length - 1), continues)) {
    return 0;
  }
  const unsigned char second = text[1];
  const bool is_excluded = (lead == 0xE0 && second < 0xA0) || (lead == 0xED && second > 0x9F) ||
                           (lead == 0xF0 && second < 0x90) || (lead == 0xF4 && second > 0x8F);
  return is_excluded ? 0 : length;
}

char32_t take_letter(std::string_view& text) {
  const std::size_t length = std::max<std::size_t>(utf8_length(text), 1);
  char32_t letter = static_cast<unsigned char>(text[0]) & (length == 1 ? 0xFF : 0x7F >> length);
  for (const char byte : text.substr(1, length - 1)) {
    letter = letter << 6 | (byte & 0x3F);
  }
  text.remove_prefix(length);
  return letter;
}

void append_utf8(std::string& text, char32_t letter) {
  constexpr std::array<char32_t, 4> lead_bits{0, 0xC0, 0xE0, 0xF0};
  int following = letter < 0x80 ? 0 : letter < 0x800 ? 1 : letter < 0x10000 ? 2 : 3;
  text += static_cast<char>(lead_bits[following] | letter >> 6 * following);
  while (following-- > 0) {
    text += static_cast<char>(0x80 | (letter >> 6 * following & 0x3F));
  }
}

std::string composed(std::string_view text) {
  if (is_ascii(text)) {
    return std::string(text);
  }
  std::string joined;
  for (const char32_t letter : composed_letters(text)) {
    append_utf8(joined, letter);
  }
  return joined;
}

std::string lower_case(std::string_view text) {
  std::string lower;
  if (is_ascii(text)) {
    for (const char letter : text) {
      lower += static_cast<char>(letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter);
    }
    return lower;
  }
  for (const char32_t letter : composed_letters(text)) {
    if (const char32_t small = folded(letter); small == U'ß') {
      lower += "ss";
    } else {
      append_utf8(lower, small);
    }
  }
  return lower;
}

}  // namespace pmqs::host

// Tells by the columns' names that a table has several fields of one asset, as quotes have.
#pragma once

#include <algorithm>
#include <array>
#include <cctype>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "pmqs/export.hpp"

namespace pmqs::portfolio {

/// In lower case. An adjusted close counts as a close.
inline std::vector<std::string> words_of(const std::string& name) {
  std::vector<std::string> words(1);
  for (const unsigned char letter : name + " ") {
    if (letter >= 0x80 || std::isalnum(letter) != 0) {
      words.back() += static_cast<char>(std::tolower(letter));
    } else if (!words.back().empty()) {
      words.emplace_back();
    }
  }
  words.pop_back();
  std::ranges::replace(words, std::string("adjclose"), std::string("close"));
  if (std::ranges::count(words, "close") > 0) {
    std::erase(words, "adj");
    std::erase(words, "adjusted");
  }
  return words;
}

/// Refuses two names that differ only in a field, such as "Close_A" and "Open_A". One must be a
/// main field, since OPEN and LOW are also tickers, and High and Low name sorted portfolios.
inline void refuse_several_fields(const std::vector<std::string>& names) {
  constexpr auto main_fields = std::to_array<std::string_view>({"close", "last", "bid", "volume"});
  constexpr auto other_fields = std::to_array<std::string_view>(
      {"open", "high", "low", "adjusted", "ask", "vwap", "dividends"});
  struct Field {
    const std::string* column;
    bool is_main;
  };
  std::map<std::vector<std::string>, Field> by_asset;
  for (const std::string& name : names) {
    const std::vector<std::string> words = words_of(name);
    for (std::size_t k = 0; k < words.size(); ++k) {
      const bool is_main = std::ranges::count(main_fields, words[k]) > 0;
      if (!is_main && std::ranges::count(other_fields, words[k]) == 0) {
        continue;
      }
      std::vector<std::string> asset = words;
      asset[k].clear();
      const auto [known, is_new] = by_asset.try_emplace(std::move(asset), Field{&name, is_main});
      if (!is_new && (is_main || known->second.is_main)) {
        throw InputError(
            "the columns \"" + *known->second.column + "\" and \"" + name +
            "\" are fields of one asset, as Open, Close and Volume are, but each would count as an "
            "asset. Keep one column for each asset, and list the others in data.drop; of a frame "
            "with two levels of columns, give a part such as frame[\"Close\"]");
      }
    }
  }
}

}  // namespace pmqs::portfolio

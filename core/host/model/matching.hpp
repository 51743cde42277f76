#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>

#include "host/data/table/same_value.hpp"
#include "host/data/table/spelling.hpp"
#include "host/data/table/table.hpp"
#include "pmqs/error.hpp"

/// Finding in one file the names and values of another.
namespace pmqs::host::model {

/// Looks words up as they are spelled, or else regardless of letter case, or else by their value,
/// so that "1.0" finds "True". All spellings of a missing value are alike.
class Vocabulary {
 public:
  explicit Vocabulary(std::span<const std::string> words) {
    for (std::size_t k = 0; k < words.size(); ++k) {
      exact_.emplace(words[k], k);
      has_twins_ |= !loose_.emplace(loosened(words[k]), k).second;
      has_twins_ |= !by_value_.emplace(value_of(words[k]), k).second;
    }
    for (std::size_t k = 0; k < words.size(); ++k) {
      exact_.emplace(composed(words[k]), k);
    }
  }

  /// In any form of Unicode.
  [[nodiscard]] bool has_exactly(const std::string& word) const {
    return find_exactly(word).has_value();
  }

  /// Whether two of the words spell one value, as "2" and "2.0" do, or "a" and "A".
  [[nodiscard]] bool has_twins() const { return has_twins_; }

  /// The word's position.
  [[nodiscard]] std::optional<std::size_t> find(const std::string& word) const {
    std::optional<std::size_t> found = find_exactly(word);
    found = found ? found : look_up(loose_, loosened(word));
    return found ? found : look_up(by_value_, value_of(word));
  }

  /// The same where letter case matters, and words such as NA are not missing.
  [[nodiscard]] std::optional<std::size_t> find_verbatim(const std::string& word) const {
    const bool differs_in_case = !has_exactly(word) && loose_.contains(loosened(word));
    return differs_in_case ? std::nullopt : find(word);
  }

 private:
  using Positions = std::map<std::string, std::size_t>;

  [[nodiscard]] std::optional<std::size_t> find_exactly(const std::string& word) const {
    const std::optional<std::size_t> found = look_up(exact_, word);
    return found ? found : look_up(exact_, composed(word));
  }

  static std::string loosened(const std::string& word) {
    return is_missing(word) ? "" : lower_case(word);
  }

  /// A group is named "column=value".
  static std::string value_of(const std::string& word) {
    const std::size_t start = word.rfind('=') + 1;
    return word.substr(0, start) + usual_spelling(std::string_view(word).substr(start));
  }

  static std::optional<std::size_t> look_up(const Positions& positions, const std::string& key) {
    const auto found = positions.find(key);
    return found == positions.end() ? std::nullopt : std::optional(found->second);
  }

  Positions exact_;
  Positions loose_;
  Positions by_value_;
  bool has_twins_ = false;
};

/// Table::position, but empty for an unknown name.
inline std::optional<std::size_t> find_column(const Table& table, std::string_view name) {
  try {
    return table.position(name, "");
  } catch (const InputError&) {
    return std::nullopt;
  }
}

}  // namespace pmqs::host::model

#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>

#include "host/data/table/spelling.hpp"
#include "host/data/table/table.hpp"
#include "pmqs/error.hpp"

/// Finding in one file the names and values of another.
namespace pmqs::host::model {

/// Looks words up as they are spelled, or else regardless of letter case. All spellings of a
/// missing value are alike.
class Vocabulary {
 public:
  explicit Vocabulary(std::span<const std::string> words) {
    for (std::size_t k = 0; k < words.size(); ++k) {
      exact_.emplace(words[k], k);
      loose_.emplace(loosened(words[k]), k);
    }
  }

  [[nodiscard]] bool has_exactly(const std::string& word) const { return exact_.contains(word); }

  /// The word's position.
  [[nodiscard]] std::optional<std::size_t> find(const std::string& word) const {
    if (const auto found = exact_.find(word); found != exact_.end()) {
      return found->second;
    }
    const auto found = loose_.find(loosened(word));
    return found == loose_.end() ? std::nullopt : std::optional(found->second);
  }

 private:
  static std::string loosened(const std::string& word) {
    return is_missing(word) ? "" : lower_case(word);
  }

  std::map<std::string, std::size_t> exact_;
  std::map<std::string, std::size_t> loose_;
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

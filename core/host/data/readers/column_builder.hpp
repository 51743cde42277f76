#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <unordered_map>

#include "host/data/table/spelling.hpp"
#include "host/data/table/table.hpp"

namespace pmqs::host {

/// Collects the cells of one column of delimited text, and finds whether it holds numbers or text.
class ColumnBuilder {
 public:
  /// With `as_text` every cell is a level.
  ColumnBuilder(std::string name, Decimal decimal, bool as_text);

  void add(std::string_view cell, std::size_t line);

  /// True for a text column that has had numbers, whose spelling was not kept. It must be read
  /// again `as_text`.
  [[nodiscard]] bool needs_reading_as_text() const { return is_text() && number_count_ > 0; }

  [[nodiscard]] Column finish(const std::string& file) &&;

 private:
  /// How many cells there are of one kind, and the first of them.
  struct Tally {
    std::size_t count = 0;
    std::size_t line = 0;
    std::string cell;

    void add(std::string_view text, std::size_t at_line);
  };

  enum class Kind : char { missing, malformed, word };
  struct Level {
    std::size_t code;
    Kind kind;
  };
  struct Hash : std::hash<std::string_view> {
    using is_transparent = void;
  };

  [[nodiscard]] bool is_text() const;
  void add_level(std::string_view cell, std::size_t line);
  void sort_levels(Column& column, const std::string& file) const;

  std::string name_;
  Decimal decimal_;
  bool as_text_;
  NarrowValues numbers_;  ///< For every row, once there is a number; NaN where there is none.
  NarrowValues codes_;    ///< For each cell that is not a number.
  std::unordered_map<std::string, Level, Hash, std::equal_to<>> levels_;
  std::size_t row_count_ = 0;
  std::size_t number_count_ = 0;
  Tally missing_;
  Tally malformed_;  ///< Meant as numbers, such as "12%" or "1e999".
  Tally words_;
};

}  // namespace pmqs::host

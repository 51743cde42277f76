#pragma once

#include <algorithm>
#include <functional>
#include <limits>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>

#include "host/data/readers/source.hpp"
#include "host/data/table/missing_values.hpp"
#include "host/data/table/spelling.hpp"
#include "host/data/table/table.hpp"

namespace pmqs::host {

/// How the cells of a column are read. Each way keeps more of them as written than the one before.
enum class Reading : char {
  detected,
  text,      ///< Every cell is a level.
  verbatim,  ///< The same, but letter case matters and only an empty cell is missing.
};

/// The last cell of a column, and the numbers above it that are not 0.
struct RunningSum {
  double last = std::numeric_limits<double>::quiet_NaN();  ///< NaN unless it is a number
  double sum = 0;
  double largest = 0;  ///< in size
  std::size_t terms = 0;

  void add(double cell);
};

/// Collects the cells of one column of delimited text, and finds whether it holds numbers or text.
class ColumnBuilder {
 public:
  ColumnBuilder(std::string name, Decimal decimal, Reading reading, const Source& source);

  /// Whether a cell has no value.
  [[nodiscard]] bool lacks_value(std::string_view cell) const {
    return (reading_ == Reading::verbatim ? cell.empty() : is_missing(cell)) ||
           missing_values_.has_cell(cell);
  }

  /// NaN unless the cell is a finite number and the column may hold numbers.
  [[nodiscard]] double number_in(std::string_view cell) const;
  /// Whether `number_in` takes every finite number in C's spelling as it is.
  [[nodiscard]] bool reads_plain_numbers() const {
    return reading_ == Reading::detected && decimal_ != Decimal::comma &&
           !missing_values_.has_numbers();
  }

  /// The next cells, by what `number_in` makes of them.
  void add_numbers(std::span<const double> numbers);
  void add_other(std::string_view cell, std::size_t line, std::size_t copies = 1);
  void add(std::string_view cell, std::size_t line);
  /// For each cell that is added as a number.
  void note_spelling(std::string_view cell) {
    if (cell.size() > std::max<std::size_t>(padded_digits_, 1) && cell[0] == '0' &&
        std::ranges::all_of(cell, is_digit)) {
      padded_digits_ = cell.size();
    }
  }
  /// The cell of several sparse rows: "0", or a level. `running_sum` does not count it.
  void add_omitted(std::string_view cell, std::size_t line, std::size_t copies);

  /// Once, after the last cell. From then on all but the values speak of the cells of all ranks.
  static void pool(std::span<ColumnBuilder> columns, const Ranks& ranks, bool has_last_row);

  /// Whether an earlier cell was this very word.
  [[nodiscard]] bool has_had(std::string_view word) const { return levels_.contains(word); }

  [[nodiscard]] std::size_t own_count() const { return own_count_; }
  [[nodiscard]] bool has_numbers() const { return number_count_ > 0; }
  [[nodiscard]] const RunningSum& running_sum() const { return running_sum_; }

  /// True for a text column that has had numbers, whose spelling was not kept. It must be read
  /// again as text.
  [[nodiscard]] bool needs_reading_as_text() const { return is_text() && number_count_ > 0; }

  [[nodiscard]] Column finish(const Source& source) &&;

 private:
  /// How many cells there are of one kind, and the first of them.
  struct Tally {
    std::size_t count = 0;
    std::size_t line = 0;
    std::string cell;

    void add(std::string_view text, std::size_t at_line, std::size_t copies = 1);
  };

  enum class Kind : char { missing, malformed, truth, word };
  struct Level {
    std::size_t code;
    Kind kind;
    std::size_t count = 0;
  };
  struct Hash : std::hash<std::string_view> {
    using is_transparent = void;
  };

  class Message;

  /// Marks the cells since the last number as having none.
  void pad_numbers();
  [[nodiscard]] bool is_text() const;
  [[nodiscard]] Kind kind_of(std::string_view cell) const;
  Tally& tally_of(Kind kind);
  /// Null if the level is new and there is no room for it.
  Level* level_of(std::string_view cell);
  void describe(Message& message) const;
  void absorb(Message& message);
  [[nodiscard]] std::vector<std::string> shown_spellings(const Source& source) const;
  void put_in_truths(ColumnValues& values) const;
  void sort_levels(Column& column, const Source& source) const;

  std::string name_;
  Decimal decimal_;
  Reading reading_;
  bool booleans_are_text_;
  MissingValues missing_values_;
  ColumnValues numbers_;  ///< For each own row up to the last number; NaN where it has none.
  NarrowValues codes_;    ///< For each own cell that is not a number.
  std::unordered_map<std::string, Level, Hash, std::equal_to<>> levels_;
  RunningSum running_sum_;
  std::size_t own_count_ = 0;
  std::size_t number_count_ = 0;
  std::size_t padded_digits_ = 0;
  Tally missing_;
  Tally malformed_;  ///< Meant as numbers, such as "12%" or "1e999".
  Tally truths_;     ///< True and false, which are numbers unless the column is text.
  Tally words_;
  Tally surplus_;  ///< Beyond `most_levels`. They are not kept, so the column can only be dropped.
};

}  // namespace pmqs::host

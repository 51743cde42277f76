#pragma once

#include <algorithm>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "host/data/table/spelling.hpp"

namespace pmqs::host {

struct Table;

/// The cells that `data.missing_values` declares to have no value. A word matches as a level does,
/// and a number matches in any spelling.
class MissingValues {
 public:
  /// `decimal` is that of the cells.
  MissingValues(std::span<const std::string> spellings, Decimal decimal);

  [[nodiscard]] bool has_cell(std::string_view cell) const;
  [[nodiscard]] bool has_number(double number) const {
    return std::ranges::find(numbers_, number) != numbers_.end();
  }
  [[nodiscard]] bool has_numbers() const { return !numbers_.empty(); }

 private:
  std::vector<std::string> keys_;
  std::vector<double> numbers_;
  Decimal decimal_;
};

/// A block of numbered columns has no missing cells, so it refuses any such spellings.
void check_missing_values(std::span<const std::string> spellings, const Table& table);

}  // namespace pmqs::host

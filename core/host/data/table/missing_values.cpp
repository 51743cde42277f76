#include "host/data/table/missing_values.hpp"

#include <cmath>

#include "host/data/table/same_value.hpp"
#include "host/data/table/table.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {

MissingValues::MissingValues(std::span<const std::string> spellings, Decimal decimal)
    : decimal_(decimal) {
  for (const std::string& spelling : spellings) {
    const std::string_view cell = trimmed(spelling);
    keys_.push_back(level_key(cell));
    // A number of the manifest has a decimal point, whatever mark the file has.
    std::optional<double> number = parse_number(cell, Decimal::unknown);
    number = number ? number : parse_number(cell, decimal);
    if (!number) {
      continue;
    }
    numbers_.push_back(*number);
    if (*number != std::floor(*number)) {
      numbers_.push_back(static_cast<float>(*number));  // as a column of floats holds it
    }
  }
}

bool MissingValues::has_cell(std::string_view cell) const {
  const std::optional<double> number = has_numbers() ? parse_number(cell, decimal_) : std::nullopt;
  return number ? has_number(*number)
                : !keys_.empty() && std::ranges::count(keys_, level_key(cell)) > 0;
}

void check_missing_values(std::span<const std::string> spellings, const Table& table) {
  if (table.numbered && !spellings.empty()) {
    throw InputError(table.file +
                     ": LIBSVM, IDX and matrices cannot have missing values; remove "
                     "data.missing_values, or give delimited text or a frame");
  }
}

}  // namespace pmqs::host

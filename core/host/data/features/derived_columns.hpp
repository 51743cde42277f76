#pragma once

#include <optional>

#include "host/data/table/dates.hpp"
#include "host/data/table/table.hpp"

/// Features that say more than a column's cells do as they are read.
namespace pmqs::host {

/// The manifest's `data.recognize`.
struct Recognized {
  bool dates = false;
  bool gaps = false;
  bool codes = false;
};

/// How to read a text column in which every level is a date with a year of four digits.
std::optional<DateOrder> date_order_of(const Column& column);

/// A text column as days since 1970. Refuses a level that is no date, blaming `file`.
Column as_days(const Column& column, DateOrder order, const std::string& file);

/// A whole number with leading zeros up to so many digits.
std::string code_of(double number, std::size_t digits);

/// Whether a column holds whole numbers of which some have leading zeros.
bool holds_codes(const Column& column, const Ranks& ranks);

/// A numeric column as text.
Column as_codes(const Column& column, const Ranks& ranks);

/// 1 where a numeric column has no value, and 0 elsewhere.
Column gaps_of(const Column& column);

}  // namespace pmqs::host

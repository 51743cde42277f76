// What the dates beside a table of assets say of its rows.
#pragma once

#include <string>
#include <vector>

#include "pmqs/export.hpp"

namespace pmqs::portfolio {

class Dates {
 public:
  explicit Dates(Data& data) : dates_(data.partition("(dates)")) {
    for (Index row = 0, rows = data.all_rows().size; row < rows; ++row) {
      if (dates_.of_row[row] != Partition::no_group) {
        dated_rows_.push_back(row);
      }
    }
  }

  /// Throws an InputError if the dates run both ways.
  [[nodiscard]] bool are_newest_first() const {
    std::vector<std::size_t> rises;
    std::vector<std::size_t> falls;
    for (std::size_t k = 1; k < dated_rows_.size(); ++k) {
      if (date_at(k) != date_at(k - 1)) {
        (date_at(k) > date_at(k - 1) ? rises : falls).push_back(k);
      }
    }
    if (!rises.empty() && !falls.empty()) {
      const std::size_t k = (rises.size() < falls.size() ? rises : falls).front();
      throw InputError("the dates in column \"" + dates_.title +
                       "\" are out of order: " + dates_.names[date_at(k - 1)] + " is followed by " +
                       dates_.names[date_at(k)] +
                       ". A return lies between neighbouring prices, so sort the rows by date, "
                       "and keep one for each");
    }
    return !falls.empty();
  }

  /// Dates that have several rows as a rule are coarser than the periods, as years are for months.
  void warn_of_repeats(Host& host) const {
    const std::size_t repeats = dated_rows_.size() - dates_.names.size();
    if (repeats == 0 || 2 * repeats > 3 * dates_.names.size()) {
      return;
    }
    std::vector<bool> is_seen(dates_.names.size());
    std::size_t k = 0;
    for (; !is_seen[date_at(k)]; ++k) {
      is_seen[date_at(k)] = true;
    }
    host.log(LogLevel::warning,
             "column \"" + dates_.title + "\" has repeated dates (" + std::to_string(repeats) +
                 " in all), such as " + dates_.names[date_at(k)] +
                 ", and each row counts as a period; remove the duplicates, so that the rows are "
                 "in strict order of time");
  }

  /// Such as "on 2024-01-31", or without dates "in row 12 of the data, counting from 1".
  [[nodiscard]] std::string place_of(Index row) const {
    return dates_.of_row[row] == Partition::no_group
               ? "in row " + std::to_string(row + 1) + " of the data, counting from 1"
               : "on " + dates_.names[dates_.of_row[row]];
  }

 private:
  [[nodiscard]] std::uint32_t date_at(std::size_t k) const { return dates_.of_row[dated_rows_[k]]; }

  Partition dates_;
  std::vector<Index> dated_rows_;
};

}  // namespace pmqs::portfolio

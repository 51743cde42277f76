#pragma once

#include "host/data/selector.hpp"

namespace pmqs::host {

class DataSet;

/// The dates of a table's rows, as a column in `data.drop` shows them.
struct Dates {
  std::string column;
  /// From the earliest date to the latest, and none without such a column. `of_row` is of all
  /// ranks' rows, and has `Partition::no_group` where a cell is no date.
  RowGroups groups;
  bool is_newest_first = false;  ///< They fall from row to row, and never rise.
};

/// Takes the column and the reading that tell the most rows apart, and of those the most orderly.
/// All ranks call it together.
Dates dates_of(const DataSet& data);

}  // namespace pmqs::host

#pragma once

namespace pmqs::host {

class DataSet;

/// Whether a column in `data.drop` holds dates that fall from row to row, and none holds dates that
/// rise. All ranks call it together.
bool is_newest_first(const DataSet& data);

}  // namespace pmqs::host

#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/data/table/spelling.hpp"

namespace pmqs::host {

/// The files to read, and what the user has said of their form. The rest is detected.
struct Source {
  std::string file;
  std::string labels_file;
  std::string encoding;
  std::optional<bool> header;
  std::optional<char> delimiter;
  Decimal decimal = Decimal::unknown;
  std::vector<std::string> text_columns;
  std::vector<std::string> verbatim_columns;
  bool skips_footer = true;
  /// Rows of delimited text that have no value in this column are left out. Only for training.
  std::optional<std::string> label_column;
  bool allows_no_labels = false;  ///< In a LIBSVM or IDX file. Only for predicting.
};

}  // namespace pmqs::host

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
};

}  // namespace pmqs::host

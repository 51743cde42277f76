#pragma once

#include <filesystem>

#include "host/data/arrays/arrays.hpp"
#include "host/run/run.hpp"

namespace pmqs::host {

struct Audited {
  std::string json;
  std::string summary;  ///< for a person
};

/// Tests a column of predictions against a manifest's limits, on all rows of its data or else of
/// `arrays`. Writes audit.json and the report, unless `folder` is empty.
Audited audit(const RunManifest& manifest, const std::string& column, const Arrays* arrays,
              const std::filesystem::path& folder);

}  // namespace pmqs::host

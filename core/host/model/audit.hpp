#pragma once

#include "host/data/options.hpp"
#include "host/model/certificates.hpp"
#include "host/model/field.hpp"

namespace pmqs::host::model {

/// What rows prove of predictions that were made elsewhere.
struct Audit {
  std::string file;
  std::string column;  ///< of the predictions
  Performance performance;
  std::vector<Limit> limits;
  std::vector<Certificate> certificates;  ///< by limit
  double confidence = 0;
};

/// `limits` are a classifier's "constraints".
Audit audit_of(const DataOptions& options, const LabelledRows& rows, const std::string& column,
               const Field& limits, double confidence);

}  // namespace pmqs::host::model

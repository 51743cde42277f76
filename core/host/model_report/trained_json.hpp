#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

namespace pmqs::host::model {
struct Audit;
struct Trained;
}  // namespace pmqs::host::model

namespace pmqs::host::report {

/// The key "model" of result.json.
nlohmann::ordered_json trained_json(const model::Trained& trained);

/// The text of audit.json.
std::string audit_json(const model::Audit& audit);

}  // namespace pmqs::host::report

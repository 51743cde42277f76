#pragma once

#include <nlohmann/json_fwd.hpp>

namespace pmqs::host::model {
struct Trained;
}

namespace pmqs::host::report {

/// The key "model" of result.json.
nlohmann::ordered_json trained_json(const model::Trained& trained);

}  // namespace pmqs::host::report

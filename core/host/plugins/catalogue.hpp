#pragma once

#include <string>

#include "host/plugins/registry.hpp"

namespace pmqs::host {

/// What `pmqs plugins` prints: every plugin by role, or one with its options if `name` is given.
std::string catalogue_text(const Registry& registry, const std::string& name);

/// The same plugins' manifests, as a JSON array.
std::string catalogue_json(const Registry& registry, const std::string& name);

}  // namespace pmqs::host

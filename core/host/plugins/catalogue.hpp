#pragma once

#include <string>

#include "host/plugins/registry.hpp"

namespace pmqs::host {

/// What `pmqs plugins` prints: every plugin by role, or one with its options if `name` is given.
std::string catalogue_text(const Registry& registry, const std::string& name);

/// The same plugins' manifests, as a JSON array.
std::string catalogue_json(const Registry& registry, const std::string& name);

/// A reference of every plugin and option.
std::string catalogue_markdown(const Registry& registry);

/// A self-contained JSON Schema of the run manifest, with `data` and every plugin's options.
std::string catalogue_schema(const Registry& registry);

}  // namespace pmqs::host

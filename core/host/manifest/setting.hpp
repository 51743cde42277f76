#pragma once

#include <string>
#include <utility>

#include "host/manifest/json.hpp"

namespace pmqs::host {

/// The key and the value of KEY=VALUE. The value is JSON, or else a string.
std::pair<std::string, Json> split_setting(const std::string& setting);

}  // namespace pmqs::host

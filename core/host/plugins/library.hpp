#pragma once

#include <filesystem>

#include "host/plugins/plugin_info.hpp"
#include "pmqs/abi.h"

namespace pmqs::host {

std::filesystem::path program_folder();

/// Checks the ABI, opens the library and returns its descriptor. Libraries stay loaded until exit,
/// so objects may outlive any registry. Concurrent.
const pmqs_plugin& load_library(const PluginInfo& plugin);

}  // namespace pmqs::host

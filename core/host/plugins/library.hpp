#pragma once

#include <filesystem>

#include "host/plugins/plugin_info.hpp"
#include "pmqs/abi.h"

namespace pmqs::host {

/// The folder of the plugins that came with this program, or with the library that was named to
/// `find_plugins_beside` by the address of one of its symbols.
std::filesystem::path installed_plugins();
void find_plugins_beside(const void* symbol);

/// Checks the ABI, opens the library and returns its descriptor. Libraries stay loaded until exit,
/// so objects may outlive any registry. After `find_plugins_beside`, a library whose file has
/// changed is loaded anew. Concurrent.
const pmqs_plugin& load_library(const PluginInfo& plugin);

}  // namespace pmqs::host

#include "host/plugins/library.hpp"

#include <fmt/core.h>

#include <atomic>
#include <boost/dll/runtime_symbol_info.hpp>
#include <boost/dll/shared_library.hpp>
#include <map>
#include <mutex>

#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

std::atomic<const void*> landmark = nullptr;

void check_abi(std::int64_t abi, const std::filesystem::path& file) {
  if (abi != PMQS_ABI_VERSION) {
    throw InputError(fmt::format(
        "{} is for plugin ABI {}, but this pmqs has ABI {}; rebuild the plugin against this SDK",
        file.string(), abi, PMQS_ABI_VERSION));
  }
}

const boost::dll::shared_library& open_once(const std::filesystem::path& file) {
  static std::mutex mutex;
  // Never destroyed: plugins' thread-local and static objects may run code until the very end.
  static auto& opened = *new std::map<std::filesystem::path, boost::dll::shared_library>;
  const std::scoped_lock lock(mutex);
  try {
    const auto mode = boost::dll::load_mode::rtld_now | boost::dll::load_mode::rtld_local;
    return opened.try_emplace(file, file, mode).first->second;
  } catch (const std::system_error& fault) {
    throw InputError(
        fmt::format("cannot load {}; rebuild the plugin: {}", file.string(), fault.what()));
  }
}

}  // namespace

std::filesystem::path installed_plugins() {
  const void* symbol = landmark;
  const std::filesystem::path binary =
      symbol == nullptr
          ? boost::dll::program_location()
          : std::filesystem::weakly_canonical(boost::dll::symbol_location_ptr(symbol));
  return binary.parent_path() / PMQS_PLUGINS_FROM_PROGRAM;
}

void find_plugins_beside(const void* symbol) { landmark = symbol; }

const pmqs_plugin& load_library(const PluginInfo& plugin) {
  check_abi(plugin.abi, plugin.file);
  if (!std::filesystem::is_regular_file(plugin.library)) {
    throw InputError(
        fmt::format(R"({}: the library {} is missing; build the plugin, or mend "library")",
                    plugin.file.string(), plugin.library.string()));
  }
  const auto& library = open_once(plugin.library);
  const pmqs_plugin* descriptor =
      library.has(PMQS_ENTRY_NAME) ? library.get<pmqs_entry>(PMQS_ENTRY_NAME)() : nullptr;
  if (descriptor == nullptr) {
    throw InputError(
        fmt::format("{} is not a pmqs plugin: it does not export {}; add PMQS_EXPORT to its source",
                    plugin.library.string(), PMQS_ENTRY_NAME));
  }
  check_abi(descriptor->abi, plugin.library);
  return *descriptor;
}

}  // namespace pmqs::host

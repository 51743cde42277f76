#include "host/plugins/library.hpp"

#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <boost/dll/runtime_symbol_info.hpp>
#include <boost/dll/shared_library.hpp>
#include <chrono>
#include <map>
#include <mutex>
#include <vector>

#include "host/text/log.hpp"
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

/// Changes whenever the file is written or replaced.
std::string stamp_of(const std::filesystem::path& file) {
  struct stat found{};
  ::stat(file.c_str(), &found);
  return fmt::format("{} {} {}.{}", found.st_ino, found.st_size, found.st_mtim.tv_sec,
                     found.st_mtim.tv_nsec);
}

/// Never closed: plugins' thread-local and static objects may run code until the very end.
const boost::dll::shared_library* open_for_good(const std::filesystem::path& file) {
  return new boost::dll::shared_library(
      file, boost::dll::load_mode::rtld_now | boost::dll::load_mode::rtld_local);
}

/// The loader knows a library by its name, and a mapped file must not be written over. So a library
/// that may be rebuilt is opened as a short-lived copy with a name of its own. The copy lies beside
/// it, where it finds the same neighbours. Null if that fails.
const boost::dll::shared_library* open_copy(const std::filesystem::path& file) {
  const std::filesystem::path copy =
      file.parent_path() / fmt::format(".{}.{}.{}", file.filename().string(), ::getpid(),
                                       std::chrono::steady_clock::now().time_since_epoch().count());
  const boost::dll::shared_library* library = nullptr;
  try {
    std::filesystem::copy_file(file, copy);
    library = open_for_good(copy);
  } catch (const std::system_error& fault) {
    log::debug(fmt::format("cannot open a copy of {}: {}", file.string(), fault.what()));
  }
  std::error_code absent;
  std::filesystem::remove(copy, absent);
  return library;
}

/// The command keeps the code that it began with, so that a study compares like with like. A
/// program that embeds the host lives on while its user works, and gets the newest.
const boost::dll::shared_library& open_newest(const std::filesystem::path& file) {
  struct Opened {
    std::string stamp;
    const boost::dll::shared_library* library = nullptr;
  };
  static std::mutex mutex;
  static auto& all_opened = *new std::map<std::filesystem::path, std::vector<Opened>>;
  const std::scoped_lock lock(mutex);
  std::vector<Opened>& versions = all_opened[file];
  const bool is_embedded = landmark != nullptr;
  const std::string stamp = is_embedded ? stamp_of(file) : "";
  if (!versions.empty() && versions.back().stamp == stamp) {
    return *versions.back().library;
  }
  std::error_code unknown;
  const bool may_be_rebuilt =
      is_embedded && !std::filesystem::equivalent(file.parent_path(), installed_plugins(), unknown);
  const boost::dll::shared_library* library =
      may_be_rebuilt || !versions.empty() ? open_copy(file) : nullptr;
  if (library == nullptr && !versions.empty()) {
    throw InputError(fmt::format(
        "{} has changed since this process loaded it, and cannot be loaded beside its old code; "
        "check that its build has ended well, and restart the process",
        file.string()));
  }
  try {
    versions.push_back({stamp, library != nullptr ? library : open_for_good(file)});
  } catch (const std::system_error& fault) {
    throw InputError(
        fmt::format("cannot load {}; rebuild the plugin: {}", file.string(), fault.what()));
  }
  return *versions.back().library;
}

}  // namespace

std::filesystem::path installed_plugins() {
  const void* symbol = landmark;
  const std::filesystem::path binary =
      symbol == nullptr
          ? boost::dll::program_location()
          : std::filesystem::weakly_canonical(boost::dll::symbol_location_ptr(symbol));
  return binary.parent_path() / "../lib/pmqs/plugins";
}

void find_plugins_beside(const void* symbol) { landmark = symbol; }

const pmqs_plugin& load_library(const PluginInfo& plugin) {
  check_abi(plugin.abi, plugin.file);
  if (!std::filesystem::is_regular_file(plugin.library)) {
    throw InputError(
        fmt::format(R"({}: the library {} is missing; build the plugin, or mend "library")",
                    plugin.file.string(), plugin.library.string()));
  }
  const auto& library = open_newest(plugin.library);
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

#include "host/plugins/registry.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <nlohmann/json.hpp>
#include <set>
#include <sstream>

#include "host/manifest/subschema.hpp"
#include "host/plugins/library.hpp"
#include "host/text/log.hpp"
#include "host/text/suggestion.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {

namespace fs = std::filesystem;

Registry::Registry(std::span<const fs::path> first) {
  for (const fs::path& folder : first) {
    scan(folder);
  }
  const char* variable = std::getenv("PMQS_PLUGIN_PATH");
  std::istringstream listed(variable == nullptr ? "" : variable);
  for (std::string folder; std::getline(listed, folder, ':');) {
    if (!folder.empty()) {  // an empty entry must not mean the working directory
      scan(folder);
    }
  }
  scan(installed_plugins());
}

void Registry::scan(const fs::path& folder) {
  std::error_code unreadable;
  const fs::path real = fs::weakly_canonical(folder, unreadable);
  if (std::ranges::find(folders_, real.string()) != folders_.end()) {
    return;
  }
  folders_.push_back(real.string());
  constexpr std::string_view suffix = ".plugin.json";
  std::set<fs::path> files;
  for (const auto& entry : fs::directory_iterator(real, unreadable)) {
    if (entry.path().string().ends_with(suffix)) {
      files.insert(entry.path());
    }
  }
  if (unreadable) {
    log::warning(
        fmt::format("cannot search {} for plugins: {}", folder.string(), unreadable.message()));
  }
  for (const fs::path& file : files) {
    try {
      const PluginInfo info = read_plugin_info(file);
      if (const PluginInfo* kept = first_of(info.name, info.role)) {
        log::warning(fmt::format(R"(two plugins are named "{}": using {}, not {})", info.name,
                                 kept->file.string(), file.string()));
        hidden_.push_back(info);
      } else {
        add(info);
      }
    } catch (const InputError& fault) {
      log::warning(fmt::format("skipping a plugin: {}", fault.what()));
      faults_.emplace(file.stem().stem().string(), fault.what());
    }
  }
}

const PluginInfo* Registry::first_of(const std::string& name, const std::string& role) const {
  for (auto [each, end] = plugins_.equal_range(name); each != end; ++each) {
    if (role.empty() || each->second.role == role) {
      return &each->second;
    }
  }
  return nullptr;
}

const PluginInfo& Registry::find(const std::string& name, const std::string& role) const {
  if (const PluginInfo* found = first_of(name, role)) {
    return *found;
  }
  if (const auto broken = faults_.find(name); broken != faults_.end()) {
    throw InputError(
        fmt::format(R"(the plugin "{}" has a broken manifest: {})", name, broken->second));
  }
  std::vector<std::string> names;
  for (const PluginInfo* plugin : list(role)) {
    names.push_back(plugin->name);
  }
  if (const PluginInfo* other = first_of(name, "")) {
    throw InputError(fmt::format(R"(the plugin "{}" has the role "{}", not "{}"; use {})", name,
                                 other->role, role, quoted_list(names, "or")));
  }
  throw InputError(fmt::format(R"(there is no {}plugin "{}"; {} (searched {}))",
                               role.empty() ? "" : role + " ", name, suggestion(name, names),
                               quoted_list(folders_)));
}

const PluginInfo& Registry::resolve(Json& choice, const std::string& role,
                                    const Place& place) const {
  if (choice.is_string()) {
    choice = Json{{"plugin", choice}};
  }
  if (!choice.is_object() || !choice.value("plugin", Json()).is_string()) {
    place.refuse(R"(must name a plugin: give "plugin" a string; `pmqs plugins` lists them)");
  }
  const PluginInfo* plugin = nullptr;
  within(place, [&] { plugin = &find(choice["plugin"], role); });
  choice.erase("plugin");
  conform(choice, closed_schema(parse_own_json(plugin->json)["options"]), place);
  choice["plugin"] = plugin->name;
  return *plugin;
}

std::vector<const PluginInfo*> Registry::list(const std::string& role) const {
  std::vector<const PluginInfo*> listed;
  for (const auto& [name, plugin] : plugins_) {
    if (role.empty() || plugin.role == role) {
      listed.push_back(&plugin);
    }
  }
  std::ranges::stable_sort(listed, std::greater{}, &PluginInfo::priority);
  return listed;
}

}  // namespace pmqs::host

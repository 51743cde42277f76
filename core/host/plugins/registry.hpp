#pragma once

#include <filesystem>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "host/manifest/schema.hpp"
#include "host/plugins/plugin_info.hpp"

namespace pmqs::host {

/// The plugins on the search path. It reads manifests, and opens no library.
class Registry {
 public:
  /// Searches `first`, then PMQS_PLUGIN_PATH, then the installation. The first plugin of a name
  /// and role wins. A hidden or broken manifest is a warning.
  explicit Registry(std::span<const std::filesystem::path> first = {});

  void add(const PluginInfo& plugin) { plugins_.emplace(plugin.name, plugin); }
  /// Those that have lost to another of their name and role.
  [[nodiscard]] const std::vector<PluginInfo>& hidden() const { return hidden_; }

  /// Throws an InputError with the nearest name. An empty `role` stands for any.
  [[nodiscard]] const PluginInfo& find(const std::string& name, const std::string& role = "") const;

  /// Finds the plugin that `choice` names, and leaves `choice` as an object with all its options.
  const PluginInfo& resolve(Json& choice, const std::string& role, const Place& place) const;

  /// By falling priority, then by name. An empty `role` stands for any.
  [[nodiscard]] std::vector<const PluginInfo*> list(const std::string& role = "") const;

 private:
  void scan(const std::filesystem::path& folder);
  [[nodiscard]] const PluginInfo* first_of(const std::string& name, const std::string& role) const;

  std::vector<std::string> folders_;
  std::multimap<std::string, PluginInfo> plugins_;
  std::vector<PluginInfo> hidden_;
  std::map<std::string, std::string> faults_;  ///< of broken manifests, by the NAME of their file
};

}  // namespace pmqs::host

#pragma once

#include <algorithm>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "pmqs/abi.h"

namespace pmqs::host {

/// Refuses a run that provides all of `when` and none of `needs`.
struct Rule {
  std::vector<std::string> when;
  std::vector<std::string> needs;
  std::string because;
};

/// A checked NAME.plugin.json.
struct PluginInfo {
  std::filesystem::path file;
  std::string name;
  std::string version;
  std::string role;
  std::string summary;
  int abi = 0;
  std::filesystem::path library;
  bool stateless = false;
  std::optional<double> priority;
  std::vector<std::string> priority_when;
  std::vector<std::string> provides;
  std::vector<Rule> rules;
  std::string domain;         ///< in words, if a problem's own projector is a part of the problem
  std::string json;           ///< the whole manifest
  pmqs_object embedded = {};  ///< an object that exists already, in place of a library

  [[nodiscard]] bool declares(std::string_view capability) const {
    return std::ranges::find(provides, capability) != provides.end();
  }
};

/// Throws an InputError if the manifest is not valid.
PluginInfo read_plugin_info(const std::filesystem::path& file);

/// Describes a problem that the embedding program made.
PluginInfo embedded_info(pmqs_object problem);

}  // namespace pmqs::host

#include "host/plugins/catalogue.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "host/manifest/schema.hpp"
#include "host/text/suggestion.hpp"

namespace pmqs::host {
namespace {

std::string options_text(const Json& schema) {
  const Json properties = schema.value("properties", Json::object());
  const Json required = schema.value("required", Json::array());
  std::string text = properties.empty() ? "It has no options.\n" : "Options:\n";
  for (const auto& [key, option] : properties.items()) {
    text += fmt::format("  {}: {}", key, allowed_by(option));
    if (option.contains("default")) {
      text += "; by default " + option["default"].dump();
    } else if (std::find(required.begin(), required.end(), key) != required.end()) {
      text += "; required";
    }
    text += fmt::format("\n      {}\n", option.value("description", ""));
  }
  return text;
}

std::string plugin_text(const PluginInfo& plugin) {
  const Json manifest = Json::parse(plugin.json);
  std::string text =
      fmt::format("{} {} ({})\n{}\n\n{}\n", plugin.name, manifest.value("version", ""), plugin.role,
                  plugin.summary, options_text(manifest["options"]));
  if (!plugin.provides.empty()) {
    text += fmt::format("Provides: {}\n", quoted_list(plugin.provides));
  }
  for (const Rule& rule : plugin.rules) {
    text += fmt::format("Limit{}: {}\n", rule.when.empty() ? "" : " with " + quoted_list(rule.when),
                        rule.because);
  }
  return text + fmt::format("Manifest: {}\n", plugin.file.string());
}

}  // namespace

std::string catalogue_text(const Registry& registry, const std::string& name) {
  if (!name.empty()) {
    return plugin_text(registry.find(name));
  }
  std::string text;
  for (const char* role : {"problem", "algorithm", "curvature", "projector", "solver", "metric"}) {
    text += fmt::format("{}\n", role);
    for (const PluginInfo* plugin : registry.list(role)) {
      text += fmt::format("  {:<16} {}\n", plugin->name, plugin->summary);
    }
  }
  return text + "\n`pmqs plugins NAME` shows a plugin's options.\n";
}

std::string catalogue_json(const Registry& registry, const std::string& name) {
  Json manifests = Json::array();
  for (const PluginInfo* plugin :
       name.empty() ? registry.list() : std::vector{&registry.find(name)}) {
    manifests.push_back(Json::parse(plugin->json));
  }
  return manifests.dump(2) + "\n";
}

}  // namespace pmqs::host

#include "host/plugins/catalogue.hpp"

#include <fmt/format.h>

#include <array>
#include <nlohmann/json.hpp>

#include "host/manifest/schemas.hpp"
#include "host/manifest/validation.hpp"
#include "host/text/suggestion.hpp"

namespace pmqs::host {
namespace {

constexpr std::array all_roles{"problem",   "algorithm", "curvature", "hessian",
                               "projector", "solver",    "metric",    "scorer"};

std::string limit_text(const Rule& rule) {
  return fmt::format("Limit{}: {}", rule.when.empty() ? "" : " with " + quoted_list(rule.when),
                     rule.because);
}

std::string options_text(const Json& options) {
  const Subschema schema(options);
  const auto properties = schema.declared_properties();
  std::string text = properties.empty() ? "It has no options.\n" : "Options:\n";
  for (const auto& [key, option] : properties) {
    text += fmt::format("  {}: {}", key, allowed_by(option));
    if (const Json* given = option.find("default")) {
      text += "; by default " + given->dump();
    } else if (schema.requires_key(key)) {
      text += "; required";
    }
    text += fmt::format("\n      {}\n", option.text("description"));
  }
  return text;
}

std::string plugin_text(const PluginInfo& plugin) {
  const Json manifest = parse_own_json(plugin.json);
  std::string text =
      fmt::format("{} {} ({})\n{}\n\n{}\n", plugin.name, manifest.value("version", ""), plugin.role,
                  plugin.summary, options_text(manifest["options"]));
  if (!plugin.provides.empty()) {
    text += fmt::format("Provides: {}\n", quoted_list(plugin.provides));
  }
  for (const Rule& rule : plugin.rules) {
    text += limit_text(rule) + "\n";
  }
  return text + fmt::format("Manifest: {}\n", plugin.file.string());
}

std::string table_cell(const std::string& text) {
  std::string cell;
  for (const char letter : text) {
    cell += letter == '|' ? "\\|" : std::string(1, letter == '\n' ? ' ' : letter);
  }
  return cell;
}

/// With the defaults that depend on other options.
std::string default_text(const Subschema& schema, const std::string& key, const Subschema& option) {
  if (const Json* given = option.find("default")) {
    return "`" + given->dump() + "`";
  }
  std::string text = schema.requires_key(key) ? "required" : "";
  for (const Subschema& rule : schema.parts("allOf")) {
    const auto properties_under = [&](const char* keyword) {
      const std::vector<Subschema> parts = rule.parts(keyword);
      return parts.empty() ? std::map<std::string, Subschema>()
                           : parts[0].named_parts("properties");
    };
    const auto implied = properties_under("then");
    if (const Json* given = implied.contains(key) ? implied.at(key).find("default") : nullptr) {
      text += fmt::format("{}`{}`", text.empty() ? "" : "; ", given->dump());
      for (const auto& [other, condition] : properties_under("if")) {
        text += fmt::format(" if `{}` is {}", other, allowed_by(condition));
      }
    }
  }
  return text;
}

std::string options_table(const Json& options) {
  const Subschema schema(options);
  const auto properties = schema.declared_properties();
  std::string text = properties.empty()
                         ? "It has no options.\n"
                         : "| Option | Type | Default | Meaning |\n|---|---|---|---|\n";
  for (const auto& [key, option] : properties) {
    text += fmt::format("| `{}` | {} | {} | {} |\n", key, table_cell(allowed_by(option)),
                        table_cell(default_text(schema, key, option)),
                        table_cell(option.text("description")));
  }
  return text;
}

std::string plugin_section(const PluginInfo& plugin) {
  const Json manifest = parse_own_json(plugin.json);
  std::string text = fmt::format("\n### {}\n\n{}\n\n{}", plugin.name, plugin.summary,
                                 options_table(manifest["options"]));
  if (!plugin.provides.empty()) {
    text += fmt::format("\nProvides {}.\n", quoted_list(plugin.provides));
  }
  for (const Rule& rule : plugin.rules) {
    text += "\n" + limit_text(rule) + ".\n";
  }
  if (manifest.contains("defaults")) {
    text += fmt::format("\nDefaults for the run: `{}`\n", manifest["defaults"].dump());
  }
  return text;
}

std::string definition_path(const std::string& name) { return "#/definitions/" + name; }

Json reference_to(const std::string& name) { return {{"$ref", definition_path(name)}}; }

/// Makes a schema fit for a place under "definitions", and for values whose defaults are not yet
/// filled in.
void adapt_schema(Json& schema, const std::string& name) {
  if (schema.is_object()) {
    if (const Json target = schema.value("$ref", Json());
        target.is_string() && target.get<std::string>().starts_with('#')) {
      schema["$ref"] = definition_path(name) + target.get<std::string>().substr(1);
    }
    if (schema.value("required", Json()).is_array()) {
      Json required = Json::array();
      for (const Json& key : schema["required"]) {
        if (!schema.contains(Json::json_pointer("/properties") / key.get<std::string>() /
                             "default")) {
          required.push_back(key);
        }
      }
      schema["required"] = required;
    }
  }
  if (schema.is_structured()) {
    for (Json& inner : schema) {
      adapt_schema(inner, name);
    }
  }
}

/// An editor does not know our formats, so a bound also lists the string that stands for none.
void spell_out_bounds(Json& schema) {
  if (!schema.is_structured()) {
    return;
  }
  for (Json& inner : schema) {
    spell_out_bounds(inner);
  }
  if (schema.contains("format") && schema.contains("type") && !schema.contains("$ref")) {
    if (const std::string no_bound = no_bound_in(Subschema(schema)); !no_bound.empty()) {
      schema["type"] = Subschema(schema).names("type");
      schema["type"].push_back("string");
      schema["pattern"] = "^" + no_bound + "$";
    }
  }
}

void define(Json& root, const std::string& name, Json schema) {
  schema.erase("$schema");
  schema.erase("$id");
  adapt_schema(schema, name);
  root["definitions"][name] = std::move(schema);
}

/// Defines ROLE, which checks the options of the plugins that it knows, and known.ROLE, which
/// admits no other plugin.
void define_role(Json& root, const Registry& registry, const std::string& role) {
  Json choice{{"type", Json::array({"string", "object"})}};
  Json names = Json::array();
  for (const PluginInfo* plugin : registry.list(role)) {
    const std::string name = role + "." + plugin->name;
    Json options = closed_schema(parse_own_json(plugin->json)["options"]);
    options["properties"]["plugin"] = {{"const", plugin->name}, {"description", plugin->summary}};
    define(root, name, options);
    names.push_back(plugin->name);

    Json rule = parse_own_json(R"({"if": {"type": "object", "required": ["plugin"]}})");
    rule["if"]["properties"]["plugin"]["const"] = plugin->name;
    rule["then"] = reference_to(name);
    choice["allOf"].push_back(rule);
    if (!root["definitions"][name].value("required", Json()).empty()) {
      choice["not"]["enum"].push_back(plugin->name);  // a bare name lacks the required options
    }
  }
  if (role == "problem" || role == "metric") {
    choice["required"].push_back("plugin");
  }
  root["definitions"][role] = choice;

  Json& known = root["definitions"]["known." + role];
  known["if"]["type"] = "string";
  known["then"]["enum"] = names;
  known["else"]["properties"]["plugin"]["enum"] = names;
}

}  // namespace

std::string catalogue_text(const Registry& registry, const std::string& name) {
  if (!name.empty()) {
    return plugin_text(registry.find(name));
  }
  std::string text;
  for (const char* role : all_roles) {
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
    manifests.push_back(parse_own_json(plugin->json));
  }
  return manifests.dump(2) + "\n";
}

std::string catalogue_markdown(const Registry& registry) {
  std::string text =
      "# Plugins and options\n\n"
      "Generated from the plugins' manifests by `pmqs plugins --markdown`.\n\n"
      "| Role | Plugins |\n|---|---|\n";
  std::string sections;
  for (const char* role : all_roles) {
    std::string links;
    sections += fmt::format("\n## Role: {}\n", role);
    for (const PluginInfo* plugin : registry.list(role)) {
      links += fmt::format("{0}[{1}](#{1})", links.empty() ? "" : ", ", plugin->name);
      sections += plugin_section(*plugin);
    }
    text += fmt::format("| {} | {} |\n", role, links);
  }
  return text + sections + "\n## The data set\n\nThe keys of a run manifest's `data`.\n\n" +
         options_table(parse_own_json(schemas::data));
}

std::string catalogue_schema(const Registry& registry) {
  Json root = parse_own_json(schemas::run);
  root["$comment"] = "Generated from the plugins' manifests by `pmqs plugins --schema`.";
  define(root, "data", parse_own_json(schemas::data));
  root["properties"]["data"]["allOf"].push_back(reference_to("data"));
  // A manifest with a `plugin_path` may name plugins that are not known here.
  root["if"]["not"]["required"].push_back("plugin_path");
  for (const std::string role : all_roles) {
    if (role == "scorer") {
      continue;  // a model names it, and no manifest
    }
    define_role(root, registry, role);
    const Json::json_pointer key("/properties/" + (role == "metric" ? "metrics/items" : role));
    root[key]["allOf"].push_back(reference_to(role));
    root["then"][key] = reference_to("known." + role);
  }
  spell_out_bounds(root);
  return root.dump(2) + "\n";
}

}  // namespace pmqs::host

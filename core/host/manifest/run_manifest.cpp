#include "host/manifest/run_manifest.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <nlohmann/json.hpp>

#include "host/limits.hpp"
#include "host/manifest/setting.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

Json& member_of(Json& parent, const std::string& name, const std::string& key) {
  if (parent.is_string()) {
    parent = Json{{"plugin", parent}};
  }
  if (parent.is_array()) {
    std::size_t index = parent.size();
    const char* end = name.data() + name.size();
    if (std::from_chars(name.data(), end, index).ptr != end || index >= parent.size()) {
      throw InputError(
          fmt::format(R"(cannot set "{}": "{}" must be a position from 0 in a list of {})", key,
                      name, parent.size()));
    }
    return parent[index];
  }
  if (name.empty() || !(parent.is_object() || parent.is_null())) {
    throw InputError(
        fmt::format(R"(cannot set "{}": {} has no key "{}")", key, excerpt(parent), name));
  }
  return parent[name];
}

}  // namespace

void set_key(Json& manifest, const std::string& key, const Json& value) {
  if (std::ranges::count(key, '.') >= deepest_nesting) {
    throw InputError(fmt::format("cannot set {}: the key nests deeper than {} levels; shorten it",
                                 excerpt(Json(key)), deepest_nesting));
  }
  Json* parent = &manifest;
  std::size_t begin = 0;
  for (std::size_t dot = key.find('.'); dot != std::string::npos; dot = key.find('.', begin)) {
    parent = &member_of(*parent, key.substr(begin, dot - begin), key);
    begin = dot + 1;
  }
  member_of(*parent, key.substr(begin), key) = value;
  if (value.is_null() && parent->is_object()) {
    parent->erase(key.substr(begin));
  }
}

RunManifest read_run_manifest(const std::filesystem::path& file,
                              std::span<const std::string> settings) {
  Json manifest = read_json_object(file);
  for (const std::string& setting : settings) {
    const auto [key, value] = split_setting(setting);
    set_key(manifest, key, value);
  }
  return {file, manifest.dump(-1, ' ', false, Json::error_handler_t::replace)};
}

RunManifest parse_run_manifest(const std::string& text, const std::filesystem::path& origin) {
  return {origin, parse_json_object(text, origin.string()).dump()};
}

void embed_problem(RunManifest& manifest, pmqs_object problem) {
  Json json = parse_own_json(manifest.json);
  if (!json.emplace("problem", embedded_name).second) {
    throw InputError(manifest.file.string() +
                     R"(: remove "problem", since the program gives its own)");
  }
  manifest.json = json.dump();
  manifest.problem = problem;
}

}  // namespace pmqs::host

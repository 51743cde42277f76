#include "host/plugins/plugin_info.hpp"

#include <fstream>
#include <map>
#include <mutex>
#include <nlohmann/json.hpp>
#include <sstream>

#include "host/manifest/run_manifest.hpp"
#include "host/manifest/schema.hpp"
#include "host/manifest/schemas.hpp"
#include "host/manifest/subschema.hpp"

namespace pmqs::host {

namespace {

PluginInfo checked_info(const std::filesystem::path& file) {
  static const Json schema = parse_own_json(schemas::plugin);
  Json manifest = read_json_object(file);
  conform(manifest, schema, {file});
  try {
    check_schema(manifest["options"]);
    check_schema(closed_schema(manifest["options"]));  // in which a "$ref" hides no keyword
  } catch (const std::exception& fault) {
    Place{file, "options"}.refuse(std::string("is not a valid JSON Schema: ") + fault.what());
  }

  PluginInfo info{.file = file,
                  .name = manifest["name"],
                  .version = manifest["version"],
                  .role = manifest["role"],
                  .summary = manifest["summary"],
                  .abi = manifest["abi"],
                  .library = file.parent_path() / manifest["library"].get<std::string>(),
                  .stateless = manifest.value("stateless", false),
                  .priority = {},
                  .priority_when = manifest.value("priority_when", std::vector<std::string>()),
                  .provides = manifest["capabilities"]["provides"],
                  .rules = {},
                  .domain = manifest.value("domain", ""),
                  .json = manifest.dump()};
  if (manifest.contains("priority")) {
    info.priority = manifest["priority"].get<double>();
  }
  for (const Json& rule : manifest["capabilities"]["rules"]) {
    info.rules.push_back({rule["when"], rule["needs"], rule["because"]});
  }
  return info;
}

}  // namespace

/// Checking takes longer than a small run, and a study or a program makes thousands of those.
PluginInfo read_plugin_info(const std::filesystem::path& file) {
  static std::mutex mutex;
  static std::map<std::filesystem::path, std::pair<std::string, PluginInfo>> checked;
  std::error_code unknown;
  if (file_size(file, unknown) > 1 << 20) {  // as is the size of what is not a file
    return checked_info(file);
  }
  std::ostringstream bytes;
  bytes << std::ifstream(file, std::ios::binary).rdbuf();
  const std::string text = bytes.str();
  const std::scoped_lock lock(mutex);
  auto& [known_text, info] = checked[file];
  if (text != known_text || info.name.empty()) {
    info = checked_info(file);
    known_text = text;
  }
  return info;
}

PluginInfo embedded_info(pmqs_object problem) {
  PluginInfo info;
  info.name = embedded_name;
  info.role = "problem";
  info.json = R"({"options": {"properties": {}}})";
  info.embedded = problem;
  if (problem.table(problem.self, "hessians/1") != nullptr) {
    info.provides = {"problem.hessians"};
  }
  return info;
}

}  // namespace pmqs::host

#pragma once

#include <filesystem>
#include <span>
#include <string>

#include "host/manifest/json.hpp"
#include "pmqs/abi.h"

namespace pmqs::host {

/// No file's plugin can have this name.
inline constexpr const char* embedded_name = "(embedded)";

/// A run manifest as the user gave it. Running it checks it.
struct RunManifest {
  std::filesystem::path file;  ///< named in messages; paths are relative to it
  std::string json;
  pmqs_object problem = {};     ///< of an embedding program; the manifest calls it `embedded_name`
  std::int64_t block_size = 0;  ///< the most samples in one call of that problem; 0 for the default
};

/// Reads a manifest and applies settings of the form KEY=VALUE.
RunManifest read_run_manifest(const std::filesystem::path& file,
                              std::span<const std::string> settings = {});

/// A manifest that is in no file. `origin` stands for one.
RunManifest parse_run_manifest(const std::string& text, const std::filesystem::path& origin);

/// Gives a manifest that names no problem that of the embedding program.
void embed_problem(RunManifest& manifest, pmqs_object problem);

/// Sets a dotted key, in which a number picks an item of a list. A null value removes the key. A
/// bare plugin name on the way becomes {"plugin": name}.
void set_key(Json& manifest, const std::string& key, const Json& value);

}  // namespace pmqs::host

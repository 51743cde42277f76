#include <functional>
#include <nlohmann/json.hpp>
#include <optional>

#include "host/output/result_files.hpp"
#include "host/output/run_folder.hpp"
#include "host/plugins/library.hpp"
#include "host/ranks/cores.hpp"
#include "host/run/run.hpp"
#include "pmqs/bridge/crossing.hpp"
#include "pmqs/embedding.h"

namespace pmqs::host {
namespace {

/// Lies in this library, wherever that is installed.
const char own_symbol = 0;

RunManifest manifest_of(const pmqs_request& request) {
  const std::string origin = "the manifest";
  Json manifest = parse_json_object(std::string(bridge::from_c(request.manifest)), origin);
  if (request.problem.table != nullptr && !manifest.emplace("problem", embedded_name).second) {
    throw InputError(origin + R"(: remove "problem", since the program gives its own)");
  }
  return {origin, manifest.dump(), request.problem};
}

bool tell_progress(const pmqs_request& request, const Progress& progress) {
  std::vector<pmqs_text> columns;
  columns.reserve(progress.trace.columns.size());
  for (const std::string& column : progress.trace.columns) {
    columns.push_back(bridge::to_c(column));
  }
  const std::vector<double>& latest = progress.trace.rows.back();
  const pmqs_progress sent{
      progress.iterations, progress.share, columns.data(), {latest.data(), std::ssize(latest)}};
  return request.on_progress(request.self, &sent) != 0;
}

void solve(const pmqs_request& request, const pmqs_sink* sink) {
  find_plugins_beside(&own_symbol);
  const RunManifest manifest = manifest_of(request);
  std::optional<RunFolder> folder;
  if (request.out.size > 0) {
    folder.emplace(bridge::from_c(request.out),
                   request.existing == PMQS_OVERWRITE ? Existing::overwrite
                   : request.existing == PMQS_RESUME  ? Existing::resume
                                                      : Existing::refuse);
  }
  RunOptions options{.threads = request.threads > 0 ? request.threads : usable_cores(),
                     .folder = folder ? &*folder : nullptr};
  if (request.on_progress != nullptr) {
    options.on_progress = std::bind_front(tell_progress, request);
  }
  const RunResult result = run(manifest, options);
  if (folder) {
    write_result_files_or_warn(result, *folder);
  }
  bridge::write(sink, result_json(result));
}

}  // namespace
}  // namespace pmqs::host

pmqs_status pmqs_solve_1(const pmqs_request* request, const pmqs_sink* result,
                         const pmqs_sink* error) {
  return pmqs::bridge::guarded(error, [&] { pmqs::host::solve(*request, result); });
}

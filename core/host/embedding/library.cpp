#include <functional>

#include "host/entry/solve.hpp"
#include "host/plugins/library.hpp"
#include "host/ranks/cores.hpp"
#include "host/report/result_files.hpp"
#include "pmqs/bridge/crossing.hpp"
#include "pmqs/embedding.h"

namespace pmqs::host {
namespace {

/// Lies in this library, wherever that is installed.
const char own_symbol = 0;

RunManifest manifest_of(const pmqs_request& request) {
  RunManifest manifest =
      parse_run_manifest(std::string(bridge::from_c(request.manifest)), "the manifest");
  if (request.problem.table != nullptr) {
    embed_problem(manifest, request.problem);
  }
  return manifest;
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

void answer(const pmqs_request& request, const pmqs_sink* sink) {
  find_plugins_beside(&own_symbol);
  RunOptions options{.threads = request.threads > 0 ? request.threads : usable_cores()};
  if (request.on_progress != nullptr) {
    options.on_progress = std::bind_front(tell_progress, request);
  }
  const Output output{
      bridge::from_c(request.out),
      existing_from(request.existing == PMQS_RESUME, request.existing == PMQS_OVERWRITE)};
  bridge::write(sink, result_json(solve(manifest_of(request), options, output)));
}

}  // namespace
}  // namespace pmqs::host

pmqs_status pmqs_solve_1(const pmqs_request* request, const pmqs_sink* result,
                         const pmqs_sink* error) {
  return pmqs::bridge::guarded(error, [&] { pmqs::host::answer(*request, result); });
}

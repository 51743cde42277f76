#include "host/study/job_work.hpp"

#include "host/output/files.hpp"
#include "host/output/run_folder.hpp"
#include "host/run/run.hpp"
#include "pmqs/bridge/fault_text.hpp"

namespace pmqs::host::study {
namespace {

RunResult result_of(const RunManifest& manifest, const std::filesystem::path& path,
                    RunOptions options) {
  try {
    RunFolder folder(path);
    options.folder = &folder;
    return run(manifest, options);
  } catch (const std::exception& fault) {
    RunResult refused;
    refused.message = bridge::fault_text(fault);
    refused.manifest = manifest.json;
    refused.trace.columns = {"iteration", "gradient_evaluations", "seconds"};
    return refused;
  }
}

}  // namespace

void try_manifest(const RunManifest& manifest, int threads, SharedData& data) {
  run(manifest, {.threads = threads,
                 .on_progress = [](const Progress&) { return false; },
                 .load_data = [&](const Json& options) { return data.load(options); }});
}

std::optional<ResultData> carry_out(const RunManifest& manifest,
                                    const std::filesystem::path& folder, int threads,
                                    SharedData& data, const std::function<bool()>& goes_on) {
  const RunResult result =
      result_of(manifest, folder,
                {.threads = threads,
                 .on_progress = [&](const Progress&) { return goes_on(); },
                 .load_data = [&](const Json& options) { return data.load(options); }});
  return result.status == Status::interrupted ? std::nullopt : std::optional(result_data(result));
}

void store(const ResultData& result, const std::filesystem::path& folder) {
  prepare_folder(folder);
  write_result_data(result, folder);
  remove_checkpoints(folder);
}

}  // namespace pmqs::host::study

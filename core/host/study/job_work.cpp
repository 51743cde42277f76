#include "host/study/job_work.hpp"

#include "host/entry/solve.hpp"
#include "host/text/files.hpp"
#include "pmqs/bridge/fault_text.hpp"

namespace pmqs::host::study {

void try_manifest(const RunManifest& manifest, int threads, SharedData& data) {
  solve(manifest, {.threads = threads,
                   .on_progress = [](const Progress&) { return false; },
                   .load_data = [&](const Json& options) { return data.load(options); }});
}

std::optional<Finished> carry_out(const RunManifest& manifest, const std::filesystem::path& folder,
                                  int threads, SharedData& data,
                                  const std::function<bool()>& goes_on) {
  FullResult result;
  bool threw = false;
  try {
    RunFolder checkpoints(folder);
    result = run_and_examine(manifest,
                             {.threads = threads,
                              .on_progress = [&](const Progress&) { return goes_on(); },
                              .load_data = [&](const Json& options) { return data.load(options); }},
                             &checkpoints);
  } catch (const std::exception& fault) {
    threw = true;
    result.message = bridge::fault_text(fault);
    result.manifest = manifest.json;
    result.trace.columns = {"iteration", "gradient_evaluations", "seconds"};
  }
  if (result.status == Status::interrupted) {
    return std::nullopt;
  }
  return Finished{result_data(result), threw};
}

void store(const ResultData& result, const std::filesystem::path& folder) {
  prepare_folder(folder);
  write_result_data(result, folder);
  remove_checkpoints(folder);
}

}  // namespace pmqs::host::study

#include "host/study/thread_runner.hpp"

#include <algorithm>
#include <exception>

#include "host/output/files.hpp"
#include "host/output/result_files.hpp"
#include "host/output/run_folder.hpp"
#include "host/run/run.hpp"
#include "host/sampling/helper_threads.hpp"
#include "pmqs/bridge/fault_text.hpp"

namespace pmqs::host::study {
namespace {

RunResult result_of(const Job& job, const std::filesystem::path& path, RunOptions options) {
  try {
    RunFolder folder(path);
    options.folder = &folder;
    return run(job.manifest, options);
  } catch (const std::exception& fault) {
    RunResult refused;
    refused.message = bridge::fault_text(fault);
    refused.manifest = job.manifest.json;
    refused.trace.columns = {"iteration", "gradient_evaluations", "seconds"};
    return refused;
  }
}

}  // namespace

void ThreadRunner::try_out(const Job& job) {
  host::run(job.manifest, {.threads = threads_,
                           .on_progress = [](const Progress&) { return false; },
                           .load_data = [&](const Json& data) { return data_.load(data); }});
}

bool ThreadRunner::run(std::span<const Job> jobs, const std::filesystem::path& study_folder,
                       const Listener& finished) {
  const auto workers = static_cast<int>(std::clamp<std::size_t>(jobs.size(), 1, threads_));
  std::atomic<std::size_t> next = 0;
  std::atomic<bool> abandoned = false;
  const auto goes_on = [&] { return !interrupted_ && !abandoned; };
  const RunOptions options{.threads = threads_ / workers,
                           .on_progress = [&](const Progress&) { return goes_on(); },
                           .load_data = [&](const Json& data) { return data_.load(data); }};

  std::mutex mutex;  // for the listener and the two below
  std::size_t done = 0;
  std::exception_ptr fault;
  const auto serve = [&](int /*worker*/) {
    try {
      for (std::size_t k = next++; k < jobs.size() && goes_on(); k = next++) {
        const std::filesystem::path folder = study_folder / jobs[k].folder;
        const RunResult result = result_of(jobs[k], folder, options);
        if (result.status != Status::interrupted) {
          prepare_folder(folder);
          write_result_data(result, folder);
          remove_checkpoints(folder);
          const std::scoped_lock lock(mutex);
          ++done;
          finished(jobs[k]);
        }
      }
    } catch (...) {
      const std::scoped_lock lock(mutex);
      fault = std::current_exception();
      abandoned = true;
    }
  };
  serve_on_threads(workers, serve);
  if (fault) {
    std::rethrow_exception(fault);
  }
  return done == jobs.size();
}

}  // namespace pmqs::host::study

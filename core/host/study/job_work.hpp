#pragma once

#include <functional>
#include <optional>

#include "host/report/result_files.hpp"
#include "host/study/plan.hpp"
#include "host/study/shared_data.hpp"

/// What a Runner does with one job, wherever it does it.
namespace pmqs::host::study {

/// As Runner::try_out.
void try_manifest(const RunManifest& manifest, int threads, SharedData& data);

struct Finished {
  ResultData files;
  bool threw = false;  ///< so the files hold no more than the message
};

/// Writes only checkpoints. Empty if `goes_on` has interrupted it.
std::optional<Finished> carry_out(const RunManifest& manifest, const std::filesystem::path& folder,
                                  int threads, SharedData& data,
                                  const std::function<bool()>& goes_on);

/// Marks the job as finished.
void store(const ResultData& result, const std::filesystem::path& folder);

}  // namespace pmqs::host::study

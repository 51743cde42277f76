#pragma once

#include <atomic>

#include "host/study/runner.hpp"
#include "host/study/shared_data.hpp"

namespace pmqs::host::study {

/// Hands the jobs to threads of this process as they fall free.
class ThreadRunner final : public Runner {
 public:
  /// `interrupted` may be set at any time, by a signal handler too.
  ThreadRunner(int threads, const std::atomic<bool>& interrupted)
      : threads_(threads), interrupted_(interrupted) {}

  void try_out(const Job& job) override;
  bool run(std::span<const Job> jobs, const std::filesystem::path& study_folder,
           const Listener& finished) override;

 private:
  int threads_;
  const std::atomic<bool>& interrupted_;
  SharedData data_;
};

}  // namespace pmqs::host::study

#pragma once

#include <filesystem>
#include <functional>
#include <span>

#include "host/study/plan.hpp"

namespace pmqs::host::study {

/// Carries out jobs. Each finished job leaves its files in its folder, and that is all it leaves.
class Runner {
 public:
  /// Told of each finished job, one call at a time.
  using Listener = std::function<void(const Job&)>;

  virtual ~Runner() = default;

  /// Throws what the job would be refused with. Takes no step and writes nothing.
  virtual void try_out(const Job& job) = 0;

  /// A job that is refused or throws finishes with the status `failed`. Returns false if it was
  /// interrupted, and then leaves only checkpoints of the unfinished jobs. Throws if it cannot
  /// write.
  virtual bool run(std::span<const Job> jobs, const std::filesystem::path& study_folder,
                   const Listener& finished) = 0;
};

}  // namespace pmqs::host::study

#pragma once

#include <filesystem>
#include <optional>
#include <utility>

#include "host/checkpoint/checkpoint_file.hpp"
#include "host/checkpoint/identity.hpp"
#include "host/manifest/run_manifest.hpp"
#include "host/ranks/ranks.hpp"
#include "host/run/result.hpp"
#include "host/text/files.hpp"

namespace pmqs::host {

/// What to do with a run that the folder holds already.
enum class Existing : char {
  refuse,  ///< unless it is this very run, finished
  resume,
  overwrite,
};

constexpr Existing existing_from(bool resume, bool force) {
  return force ? Existing::overwrite : resume ? Existing::resume : Existing::refuse;
}

/// The folder of one run's checkpoints and results. Every fault is an InputError.
class RunFolder {
 public:
  /// Creates and locks it. Of several ranks, only the leader touches it.
  RunFolder(std::filesystem::path path, Existing existing, const Ranks& ranks = {});

  /// Within a study, which holds the lock and names folders after their manifests. It resumes, and
  /// is created only when there is something to write.
  explicit RunFolder(std::filesystem::path path) : path_(std::move(path)) {}

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] bool is_of_study() const { return !lock_ && ranks_.is_leader(); }

  /// Reads the checkpoint to resume from, if any, and returns the manifest to go on with.
  RunManifest open(RunManifest manifest);

  /// Refuses a folder that holds another run or has no room. Else removes what this run replaces.
  /// Two `embedded` problems cannot be told apart, so they count as different.
  void claim(const Identity& identity, std::int64_t dimension, bool embedded);

  /// Whether a result of this status would replace the finished result of the very same run.
  [[nodiscard]] bool holds_better_than(Status status) const {
    return is_repeat_ && status == Status::interrupted;
  }

  std::optional<Checkpoint> take_checkpoint() { return std::exchange(checkpoint_, std::nullopt); }
  void write(const Checkpoint& checkpoint);

 private:
  [[nodiscard]] std::optional<RecordedRun> recorded_result() const;
  [[nodiscard]] bool has_finished(const Identity& identity) const;
  void require_no_other_run(const Identity& identity, bool embedded) const;

  std::filesystem::path path_;
  Existing existing_ = Existing::resume;
  Ranks ranks_;
  bool is_repeat_ = false;
  std::optional<FolderLock> lock_;
  std::optional<Checkpoint> checkpoint_;
};

/// Refuses a folder that holds a single run, or with `overwrite` removes that run's files.
void claim_for_study(const std::filesystem::path& folder, bool overwrite);

}  // namespace pmqs::host

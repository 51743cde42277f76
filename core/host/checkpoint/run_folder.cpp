#include "host/checkpoint/run_folder.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "host/text/log.hpp"
#include "pmqs/error.hpp"

namespace pmqs::host {
namespace {

[[noreturn]] void refuse_holding(const std::filesystem::path& folder, const std::string& what) {
  throw InputError(
      fmt::format("the folder {} holds {}; choose another --out, or overwrite it with --force",
                  folder.string(), what));
}

/// result.json goes first, since it marks the others as complete.
void remove_run(const std::filesystem::path& folder) {
  for (const char* name : {"result.json", "model.json", "trace.csv", "report.html"}) {
    remove_file(folder / name);
  }
  remove_checkpoints(folder);
}

}  // namespace

RunFolder::RunFolder(std::filesystem::path path, Existing existing, const Ranks& ranks)
    : path_(std::move(path)), existing_(existing), ranks_(ranks) {
  if (ranks_.is_leader()) {
    lock_.emplace(path_);
  }
}

RunManifest RunFolder::open(RunManifest manifest) {
  if (existing_ == Existing::resume) {
    checkpoint_ = ranks_.is_leader() ? read_checkpoint(path_) : std::nullopt;
    if (ranks_.any(checkpoint_.has_value())) {
      Checkpoint own = std::move(checkpoint_).value_or(Checkpoint());
      checkpoint_ = {ranks_.of_leader(std::move(own.header)),
                     ranks_.of_leader(std::move(own.state))};
    }
  }
  if (checkpoint_) {
    manifest.json = RecordedRun(checkpoint_->header, "the checkpoint in " + path_.string())
                        .as_it_began(manifest.json);
  }
  return manifest;
}

void RunFolder::claim(const Identity& identity, std::int64_t dimension, bool embedded) {
  ranks_.wait_for_all();  // another rank may yet refuse the run, or read its start from here
  if (!ranks_.is_leader()) {
    return;
  }
  if (existing_ != Existing::overwrite && !checkpoint_) {
    require_no_other_run(identity, embedded);
  }
  is_repeat_ = existing_ != Existing::overwrite && !embedded && has_finished(identity);
  if (lock_) {
    lock_->require_room(8000 + 20 * dimension);
  }
  if (existing_ == Existing::overwrite) {
    remove_run(path_);
  } else if (existing_ == Existing::resume && !checkpoint_) {
    log::info(
        fmt::format("{} has no checkpoint, so the run starts at the beginning", path_.string()));
  }
}

void RunFolder::write(const Checkpoint& checkpoint) {
  if (ranks_.is_leader()) {
    prepare_folder(path_);
    write_checkpoint(path_, checkpoint);
  }
}

std::optional<RecordedRun> RunFolder::recorded_result() const {
  const std::filesystem::path file = path_ / "result.json";
  if (!is_present(file)) {
    return std::nullopt;
  }
  try {
    return RecordedRun(read_json_object(file).dump(), file.string());
  } catch (const InputError& fault) {
    refuse_holding(path_, fmt::format("a result that cannot be read ({})", fault.what()));
  }
}

bool RunFolder::has_finished(const Identity& identity) const {
  try {
    const std::optional<RecordedRun> result = recorded_result();
    return result && result->is_finished() &&
           result->differences(identity, RecordedRun::Purpose::repeat).empty();
  } catch (const InputError&) {
    return false;  // a run that resumes may replace a damaged result
  }
}

void RunFolder::require_no_other_run(const Identity& identity, bool embedded) const {
  const bool resuming = existing_ == Existing::resume;
  const auto purpose = resuming ? RecordedRun::Purpose::resume : RecordedRun::Purpose::repeat;
  const std::optional<RecordedRun> result = recorded_result();
  if (result) {
    if (const std::string differences = result->differences(identity, purpose);
        !differences.empty()) {
      refuse_holding(path_, "another run: " + differences);
    }
    if (embedded && !resuming) {
      refuse_holding(path_, "an earlier run");
    }
  } else if (is_present(path_ / "runs.csv") && is_present(path_ / "runs")) {
    refuse_holding(path_, "a study");
  } else if (!resuming && !has_checkpoint(path_) && is_present(path_ / "model.json")) {
    refuse_holding(path_, "a model");
  }
  // A finished run may have been resumed since, with a later `stop`.
  if (const std::optional<Checkpoint> saved = read_checkpoint(path_);
      saved && (!result || !result->is_finished() ||
                RecordedRun(saved->header, path_.string()).iterations() > result->iterations())) {
    throw InputError(fmt::format(
        "the folder {} holds an unfinished run; go on with --resume, or start again with --force",
        path_.string()));
  }
}

void claim_for_study(const std::filesystem::path& folder, bool overwrite) {
  if (is_present(folder / "result.json") || has_checkpoint(folder)) {
    if (!overwrite) {
      refuse_holding(folder, "a single run");
    }
    remove_run(folder);
  }
}

}  // namespace pmqs::host

#pragma once

#include <cstdint>
#include <string>

namespace pmqs::host {

/// What tells one run from another. result.json and a checkpoint's header hold it under the same
/// keys.
struct Identity {
  std::string manifest;  ///< JSON, with every default filled in
  std::string data;      ///< DataSet::fingerprint, or empty
};

/// A checkpoint's header: the identity, and the program and step that wrote it.
std::string checkpoint_header(const Identity& identity, std::int64_t iterations);

/// What a result.json or a checkpoint's header says of its run.
class RecordedRun {
 public:
  /// Throws an InputError, naming `origin`, unless `json` is one of those.
  RecordedRun(const std::string& json, const std::string& origin);

  /// Whether it is a result, and of a run that was not interrupted.
  [[nodiscard]] bool is_finished() const { return finished_; }

  [[nodiscard]] double iterations() const { return iterations_; }

  /// Whether this version of pmqs made it, with the same instructions.
  [[nodiscard]] bool has_same_arithmetic() const { return same_arithmetic_; }

  enum class Purpose : char {
    repeat,  ///< the same result is wanted
    resume,  ///< `stop` and `trace` may change
  };

  /// Such as `"seed" was 1 and is now 2`. Empty if nothing that matters differs. Where the files
  /// lie does not matter.
  [[nodiscard]] std::string differences(const Identity& now, Purpose purpose) const;

  /// The manifest with which to resume. A `start` that names a file gives way to the recorded
  /// values, since the run may have overwritten that file. Booleans and identifiers are read as
  /// they were.
  [[nodiscard]] std::string as_it_began(const std::string& manifest) const;

 private:
  Identity identity_;
  double iterations_ = 0;
  bool finished_;
  bool same_arithmetic_;
  bool is_before_0_3_ = false;
  bool made_levels_of_booleans_;
};

}  // namespace pmqs::host

#pragma once

#include <optional>

#include "host/checkpoint/checkpoint_file.hpp"
#include "host/checkpoint/identity.hpp"
#include "host/run/assembly.hpp"
#include "host/run/stopwatch.hpp"

namespace pmqs::host {

class RunFolder;

/// Decides when a run is saved to its folder, and saves and restores it. `loop` is the state that
/// the assembly does not hold.
class Checkpointer {
 public:
  /// Without a folder it does nothing.
  Checkpointer(Assembly& assembly, RunFolder* folder, Resumable& loop);

  /// Also names the plugins that cannot be saved.
  void claim_folder();

  /// Returns whether there was a checkpoint to go on from. Throws an InputError if it does not fit.
  bool restore();

  [[nodiscard]] bool is_due() const { return able_ && since_last_.seconds() >= interval_; }

  /// A fault is a warning: the run goes on, and the checkpoints before stay.
  void save(std::int64_t iterations);

  [[nodiscard]] bool is_hold_due() const;

  /// `stop.passes` may cut one short, and leave a state that cannot be
  /// saved. So this keeps a checkpoint in memory, ever more often as the budget runs out.
  void hold(std::int64_t iterations);

  /// For a run that was cut short within a step: writes the checkpoint that is held.
  void save_held();

  /// For a run that stops early. Returns whether it can be resumed from here.
  bool save_last(std::int64_t iterations);

  /// Empty without data, or if nothing has needed it.
  [[nodiscard]] const std::string& data_fingerprint() const { return identity_.data; }

 private:
  const Identity& identity();
  [[nodiscard]] double evaluations_left() const;
  Checkpoint capture(std::int64_t iterations);
  /// Turns a fault of `work` into a warning. Returns whether there was none.
  template <class Work>
  bool attempt(std::int64_t iterations, const Work& work);
  void refuse_if_changed(const std::string& change) const;

  Assembly& assembly_;
  RunFolder* folder_;
  Resumable& loop_;
  bool able_;
  double interval_;
  Identity identity_;
  Stopwatch since_last_;
  std::optional<Checkpoint> held_;
  std::int64_t held_iterations_ = 0;
  double hold_at_ = infinity;  ///< evaluations left in the budget
  bool has_saved_ = false;
  bool last_save_failed_ = false;
};

}  // namespace pmqs::host

#pragma once

#include <cstdint>

#include "pmqs/state.hpp"

namespace pmqs::host {

/// What the run loop asks of whoever saves it. This class itself saves nothing.
class Checkpoints {
 public:
  virtual ~Checkpoints() = default;

  /// Is called once nothing else can refuse the run. `loop` is the state that the assembly does not
  /// hold. Returns whether both were restored. Throws an InputError if the run may not go on.
  virtual bool begin(Resumable& /*loop*/) { return false; }

  [[nodiscard]] virtual bool is_due() const { return false; }
  /// A fault is a warning: the run goes on, and the checkpoints before stay.
  virtual void save(std::int64_t /*iterations*/) {}

  /// A limit or a signal may cut a step short, and leave a state that cannot be saved. So `hold`
  /// keeps a checkpoint in memory, ever more often as `stop.passes` runs out, and also whenever the
  /// last one is stale by the clock. `save_held` writes it, and returns whether there is one.
  [[nodiscard]] virtual bool is_budget_ending() const { return false; }
  [[nodiscard]] virtual bool is_held_one_stale() const { return false; }
  virtual void hold(std::int64_t /*iterations*/) {}
  virtual bool save_held() { return false; }

  /// For a run that stops early. Returns whether it can be resumed from here.
  virtual bool save_last(std::int64_t /*iterations*/) { return false; }
};

}  // namespace pmqs::host

#pragma once

#include <optional>

#include "host/checkpoint/checkpoint_file.hpp"
#include "host/checkpoint/identity.hpp"
#include "host/run/assembly.hpp"
#include "host/run/checkpoints.hpp"
#include "host/run/stopwatch.hpp"

namespace pmqs::host {

class RunFolder;

/// Decides when a run is saved to its folder, and saves and restores it.
class Checkpointer final : public Checkpoints {
 public:
  Checkpointer(Assembly& assembly, RunFolder& folder);

  bool begin(Resumable& loop) override;
  [[nodiscard]] bool is_due() const override { return able_ && since_last_.seconds() >= interval_; }
  void save(std::int64_t iterations) override;
  [[nodiscard]] bool is_budget_ending() const override;
  [[nodiscard]] bool is_held_one_stale() const override;
  void hold(std::int64_t iterations) override;
  bool save_held() override;
  bool save_last(std::int64_t iterations) override;

  /// Empty without data, or if nothing has needed it.
  [[nodiscard]] const std::string& data_fingerprint() const { return identity_.data; }

 private:
  /// Also names the plugins that cannot be saved.
  void claim_folder();
  bool restore();
  const Identity& identity();
  [[nodiscard]] double evaluations_left() const;
  Checkpoint capture(std::int64_t iterations);
  /// Turns a fault of `work` into a warning. Returns whether there was none.
  template <class Work>
  bool attempt(std::int64_t iterations, const Work& work);
  void refuse_if_changed(const std::string& change) const;

  Assembly& assembly_;
  RunFolder& folder_;
  Resumable* loop_ = nullptr;
  bool able_;
  double interval_;
  Identity identity_;
  Stopwatch since_last_;
  std::optional<Checkpoint> held_;
  std::int64_t held_iterations_ = 0;
  Stopwatch since_hold_;
  double hold_seconds_ = 0;    ///< that the last one took
  double hold_at_ = infinity;  ///< evaluations left in the budget
  bool has_saved_ = false;
  bool last_save_failed_ = false;
};

}  // namespace pmqs::host

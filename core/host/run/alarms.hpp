#pragma once

#include <cstdint>
#include <functional>
#include <optional>

#include "host/ranks/ranks.hpp"
#include "host/run/stopwatch.hpp"

namespace pmqs::host {

/// What the clock and the user ask of a run.
struct Alarms {
  bool interrupted = false;
  bool late = false;

  [[nodiscard]] bool any() const { return interrupted || late; }
};

/// Decides when an alarm breaks off the step under way. That is a last resort, since only a run
/// that stops between two steps can be saved as it stands.
class StepBreaker {
 public:
  /// `hear` gives this rank's alarms.
  StepBreaker(const Ranks& ranks, std::function<Alarms()> hear)
      : ranks_(ranks), hear_(std::move(hear)) {}

  void begin_step() {
    polls_ = 0;
    next_look_ = ranks_.is_alone() ? 8 : fewest_between_collectives;
  }
  /// Whether the last step was one of the kind that may be broken off.
  [[nodiscard]] bool has_looked() const { return polls_ >= 8; }

  /// The alarms, once one has waited too long for the step. All ranks must poll alike.
  std::optional<Alarms> poll() {
    constexpr double grace = 0.25;  // in seconds
    if (++polls_ < next_look_) {
      return std::nullopt;
    }
    next_look_ += ranks_.is_alone() ? 1 : std::max(fewest_between_collectives, polls_ / 4);
    const Alarms own = hear_();
    if (own.any() && !since_alarm_) {
      since_alarm_.emplace();
    }
    const bool is_overdue = since_alarm_ && since_alarm_->seconds() > grace;
    const Ranks::Few all = ranks_.largest({own.interrupted ? 1.0 : 0.0, is_overdue ? 1.0 : 0.0});
    return all[1] > 0 ? std::optional(Alarms{all[0] > 0, all[0] == 0}) : std::nullopt;
  }

 private:
  static constexpr std::int64_t fewest_between_collectives = 128;

  const Ranks& ranks_;
  std::function<Alarms()> hear_;
  std::int64_t polls_ = 0;  ///< in this step
  std::int64_t next_look_ = 0;
  std::optional<Stopwatch> since_alarm_;
};

}  // namespace pmqs::host

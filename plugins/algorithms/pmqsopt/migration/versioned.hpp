#pragma once

#include "pmqs/host.hpp"
#include "pmqsopt/migration/layout_1.hpp"
#include "pmqsopt/migration/layout_3.hpp"

namespace pmqs::pmqsopt {

/// Gives a schedule's state the number of its layout, and rewrites that of an earlier release. No
/// other code knows of those.
template <class Schedule, Saved Kind>
class Versioned final : public Schedule {
 public:
  template <class... More>
  explicit Versioned(Host& host, const More&... more) : Schedule(host, more...), lender_(host) {}

  void keep_state(State& state) override {
    constexpr int newest = 4;
    const int layout = state.version(newest);
    if (layout == newest) {
      Schedule::keep_state(state);
      return;
    }
    const std::string bytes =
        Kind == Saved::paper ? FromLayout3(state).paper(layout == 2) : rewritten(state, layout);
    State upgraded(bytes);
    Schedule::keep_state(upgraded);
    upgraded.finish();
  }

 private:
  std::string rewritten(State& state, int layout) {
    if (layout == 3) {
      return FromLayout3(state).automatic(Kind);
    }
    State::require(layout == 1);  // no release wrote layout 2
    const std::string bytes = FromLayout1(state).automatic(Kind);
    lender_.log(
        LogLevel::warning,
        "the checkpoint is from an earlier version of pmqsopt; the run goes on from its point and "
        "multipliers, but its steps will differ from those of an unbroken run");
    State layout_3(bytes);
    std::string upgraded = FromLayout3(layout_3).automatic(Kind);
    layout_3.finish();
    return upgraded;
  }

  Host& lender_;
};

}  // namespace pmqs::pmqsopt

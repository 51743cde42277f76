#pragma once

#include "../solves/finite_solve.hpp"
#include "flat_direction_check.hpp"
#include "saddle_check.hpp"
#include "second_solve.hpp"

namespace pmqs::pmqsopt {

/// Wraps a solve of finite data, and puts its converged answer through the checks, in their order.
class CheckedSolve final : public Algorithm, public Resumable {
 public:
  explicit CheckedSolve(Host& host) : solve_(host) {}

  Verdict step() override {
    const bool had_answer = holds_converged_answer();
    try {
      return check() == nullptr ? step_solve() : step_check();
    } catch (const Error& fault) {
      if (!had_answer || fault.status() != PMQS_NOT_FINITE) {
        throw;
      }
      return Verdict::converged;  // a failed search for a better answer does not spoil this one
    }
  }

  /// The trace leaves out the second solve's detour.
  void current(VectorOut x, VectorOut multipliers) const override {
    phase_ == second_solve ? solve_.answer(x, multipliers) : solve_.current(x, multipliers);
  }
  void answer(VectorOut x, VectorOut multipliers) const override { solve_.answer(x, multipliers); }
  [[nodiscard]] Plan plan() const override { return solve_.plan(); }
  [[nodiscard]] std::vector<Witness> witnesses() const override { return solve_.witnesses(); }

  [[nodiscard]] Remarks remarks() const override { return solve_.remarks(); }
  [[nodiscard]] Claim claim() const override {
    Claim claim = solve_.claim();
    claim.has_converged_answer = holds_converged_answer();
    return claim;
  }

  void renew() override {
    phase_ = solving_unchecked;
    solve_.renew();
  }

  [[nodiscard]] const Workspace& workspace() { return solve_.controller().workspace(); }

  [[nodiscard]] bool holds_converged_answer() const {
    return check() != nullptr && check()->holds_converged_answer();
  }

  /// In place of `keep_state`.
  void take_up_layout_1(State& state) {
    phase_ = solve_.take_up_layout_1(state).renewed ? solving_unchecked : solving;
  }

  void keep_state(State& state) override {
    state(solve_, phase_);
    State::require(phase_ < checks_.size());
    if (check() != nullptr) {
      check()->keep_state(state);
    }
  }

 private:
  /// A problem that has changed its functions a little is not checked again.
  enum Phase : std::uint8_t { solving, flat_directions, saddles, second_solve, solving_unchecked };

  [[nodiscard]] Check* check() const { return checks_[phase_]; }

  Verdict step_solve() {
    const Verdict verdict = solve_.step();
    return verdict == Verdict::converged ? begin_next_check() : verdict;
  }

  Verdict step_check() {
    Check& active = *check();
    const Finding finding = active.step();
    if (finding == Finding::refuted) {
      phase_ = solving;
      active.hand_back();
    }
    return finding == Finding::upheld ? begin_next_check() : Verdict::running;
  }

  Verdict begin_next_check() {
    for (int next = phase_ + 1; next < solving_unchecked; ++next) {
      if (checks_[next]->begin()) {
        phase_ = static_cast<Phase>(next);
        return Verdict::running;
      }
    }
    return Verdict::converged;
  }

  FiniteSolve solve_;
  FlatDirectionCheck flat_{solve_};
  SaddleCheck saddle_{solve_};
  SecondSolve second_{solve_};
  std::array<Check*, solving_unchecked + 1> checks_{nullptr, &flat_, &saddle_, &second_, nullptr};
  Phase phase_ = solving;
};

}  // namespace pmqs::pmqsopt

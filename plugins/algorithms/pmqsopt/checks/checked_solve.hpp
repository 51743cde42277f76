#pragma once

#include "pmqsopt/checks/flat_direction_check.hpp"
#include "pmqsopt/checks/saddle_check.hpp"
#include "pmqsopt/checks/second_solve.hpp"
#include "pmqsopt/solves/finite_solve.hpp"

namespace pmqs::pmqsopt {

/// Wraps a solve of finite data, and puts its converged answer through the checks, in their order.
class CheckedSolve final : public Algorithm, public Resumable {
 public:
  explicit CheckedSolve(Host& host) : host_(host), solve_(host) {}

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
    check_ == Phase::second_solve ? solve_.answer(x, multipliers) : solve_.current(x, multipliers);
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
    check_ = Phase::none;
    solve_.controller().set_announcing(true);
    solve_.renew();
    if (!std::exchange(was_renewed_, true)) {  // later changes are only corrections
      solve_.leave_plateau();
    }
  }

  [[nodiscard]] const Workspace& workspace() { return solve_.controller().workspace(); }

  [[nodiscard]] bool holds_converged_answer() const {
    return check() != nullptr && check()->holds_converged_answer();
  }

  void keep_state(State& state) override {
    state(solve_, check_, was_renewed_);
    solve_.controller().set_announcing(check() == nullptr);
    if (check() != nullptr) {
      check()->keep_state(state);
    }
  }

 private:
  /// Null while it solves.
  [[nodiscard]] Check* check() const { return check_for(check_); }
  [[nodiscard]] Check* check_for(Phase phase) const {
    const auto found = std::ranges::find(checks_, phase, &std::pair<Phase, Check*>::first);
    return found == checks_.end() ? nullptr : found->second;
  }

  Verdict step_solve() {
    const Verdict verdict = solve_.step();
    return verdict == Verdict::converged ? begin_check_after(Phase::exact) : verdict;
  }

  Verdict step_check() {
    Check& active = *check();
    const Finding finding = active.step();
    if (finding == Finding::refuted) {
      check_ = Phase::none;
      solve_.controller().set_announcing(true);
      solve_.controller().announce_again();
      active.hand_back();
    }
    return finding == Finding::upheld ? begin_check_after(check_) : Verdict::running;
  }

  Verdict begin_check_after(Phase done) {
    for (Decision next = flat_.next_check(done, was_renewed_); next.phase != Phase::none;
         next = flat_.next_check(next.phase, was_renewed_)) {
      if (check_for(next.phase)->begin()) {
        check_ = next.phase;
        solve_.controller().set_announcing(false);
        announce(host_, next);
        return Verdict::running;
      }
    }
    return Verdict::converged;
  }

  Host& host_;
  FiniteSolve solve_;
  FlatDirectionCheck flat_{solve_};
  SaddleCheck saddle_{solve_};
  SecondSolve second_{solve_};
  std::array<std::pair<Phase, Check*>, 3> checks_{{{Phase::flat_direction_check, &flat_},
                                                   {Phase::saddle_check, &saddle_},
                                                   {Phase::second_solve, &second_}}};
  Phase check_ = Phase::none;
  bool was_renewed_ = false;
};

}  // namespace pmqs::pmqsopt

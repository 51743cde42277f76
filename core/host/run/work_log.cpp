#include "host/run/work_log.hpp"

#include <utility>

namespace pmqs::host {

void WorkLog::share_out(std::int64_t evaluations) {
  const std::int64_t share = evaluations - std::exchange(evaluations_, evaluations);
  if (share >= largest_share_) {
    largest_share_ = share;
    owner_ = entries_.size() - 1;
  }
}

void WorkLog::begin_phase(std::string_view kind, std::string_view reason,
                          std::int64_t evaluations) {
  constexpr std::size_t most_phases = 1000;  // the last then stands for all that follow
  if (kind == entries_.back().kind || entries_.size() > most_phases) {
    return;
  }
  share_out(evaluations);
  if (entries_.size() == most_phases) {
    entries_.push_back({"others", "The list of phases is full."});
  } else if (entries_.back().kind.empty()) {  // what came before the first phase belongs to it
    entries_.back().kind = kind;
    entries_.back().reason = reason;
  } else {
    entries_.push_back({std::string(kind), std::string(reason)});
  }
}

void WorkLog::end_step(std::int64_t evaluations) {
  share_out(evaluations);
  ++entries_[owner_].steps;
  largest_share_ = 0;
}

/// The calls of a phase without steps have prepared the next one's first step.
std::vector<WorkLog::Entry> WorkLog::phases() const {
  std::vector<Entry> kept;
  unsigned called = 0;
  for (const Entry& entry : entries_) {
    called |= entry.called;
    if (entry.steps == 0 && (&entry != &entries_.back() || called == 0)) {
      continue;
    }
    if (kept.empty() || kept.back().kind != entry.kind) {
      kept.push_back({entry.kind, entry.reason});
    }
    kept.back().steps += entry.steps;
    kept.back().called |= std::exchange(called, 0);
  }
  return kept;
}

void WorkLog::take_up_unrecorded(std::int64_t steps, std::int64_t evaluations) {
  entries_ = {{"unrecorded", "The run was begun by a version that did not record phases.", steps}};
  evaluations_ = evaluations;
  is_complete_ = false;
}

void WorkLog::keep_state(State& state) {
  state(entries_, evaluations_, is_complete_, solves, inexact_solves, solver_iterations,
        largest_share_, owner_);
  State::require(owner_ < entries_.size());
}

}  // namespace pmqs::host

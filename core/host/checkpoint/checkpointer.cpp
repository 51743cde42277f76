#include "host/checkpoint/checkpointer.hpp"

#include <fmt/format.h>

#include "host/checkpoint/problem_probe.hpp"
#include "host/checkpoint/run_folder.hpp"
#include "host/data/data_set.hpp"
#include "host/data/lent_data.hpp"
#include "host/text/log.hpp"
#include "pmqs/bridge/fault_text.hpp"

namespace pmqs::host {

Checkpointer::Checkpointer(Assembly& assembly, RunFolder& folder)
    : assembly_(assembly),
      folder_(folder),
      able_(assembly.unsaveable().empty()),
      interval_(assembly.configuration().limits().checkpoint_seconds) {}

bool Checkpointer::begin(Resumable& loop) {
  loop_ = &loop;
  claim_folder();
  return restore();
}

void Checkpointer::claim_folder() {
  if (folder_.is_of_study()) {
    return;
  }
  folder_.claim(identity(), assembly_.problem().shape.dimension, assembly_.has_embedded_problem());
  for (const std::string& plugin : assembly_.unsaveable()) {
    log::warning(fmt::format(
        R"({} cannot save its state, so this run cannot be resumed; derive it from pmqs::Resumable, or if it has no state give its manifest "stateless": true)",
        plugin));
  }
}

const Identity& Checkpointer::identity() {
  if (identity_.manifest.empty()) {
    const LentData* data = assembly_.problem().data;
    identity_.data = data == nullptr ? "" : data->data_set().fingerprint();
    identity_.manifest = assembly_.configuration().json();
  }
  return identity_;
}

void Checkpointer::refuse_if_changed(const std::string& change) const {
  if (!change.empty()) {
    throw InputError(
        fmt::format("cannot resume the run in {}: {}; undo that, choose another --out, or start "
                    "again with --force",
                    folder_.path().string(), change));
  }
}

bool Checkpointer::restore() {
  const std::optional<Checkpoint> saved = folder_.take_checkpoint();
  if (!saved) {
    return false;
  }
  const RecordedRun recorded(saved->header, "the checkpoint in " + folder_.path().string());
  std::string change = recorded.differences(identity(), RecordedRun::Purpose::resume);
  if (change.empty() && !able_) {
    change = assembly_.unsaveable()[0] + " cannot restore its state";
  }
  refuse_if_changed(change);
  try {
    State state(saved->state);
    ProblemProbe probe;
    const int layout = state.version(2);
    state(probe);
    change = probe.change_of_shape(assembly_);
    if (change.empty()) {
      state(assembly_, *loop_);
      if (layout >= 2) {
        state(assembly_.work_log());
      }
      state.finish();
      change = probe.change_of_functions(assembly_);
    }
  } catch (const InputError& fault) {
    change = fault.what();
  }
  refuse_if_changed(change);
  if (!recorded.has_same_arithmetic()) {
    log::warning(
        "the checkpoint is from another version or processor, so the last bits may differ from an "
        "unbroken run's");
  }
  has_saved_ = true;
  return true;
}

Checkpoint Checkpointer::capture(std::int64_t iterations) {
  State state;
  ProblemProbe probe(assembly_);
  state.version(2);
  state(probe, assembly_, *loop_, assembly_.work_log());
  return {checkpoint_header(identity(), iterations), state.saved()};
}

template <class Work>
bool Checkpointer::attempt(std::int64_t iterations, const Work& work) {
  try {
    work();
    last_save_failed_ = false;
  } catch (const std::exception& fault) {
    if (!std::exchange(last_save_failed_, true)) {
      log::warning(
          fmt::format("no checkpoint after {} steps: {}", iterations, bridge::fault_text(fault)));
    }
  }
  return !last_save_failed_;
}

void Checkpointer::save(std::int64_t iterations) {
  held_.reset();
  has_saved_ = attempt(iterations, [&] { folder_.write(capture(iterations)); }) || has_saved_;
  since_last_ = {};
}

double Checkpointer::evaluations_left() const {
  return static_cast<double>(assembly_.settings().max_evaluations -
                             assembly_.estimator().evaluations());
}

bool Checkpointer::is_budget_ending() const {
  return able_ && assembly_.settings().max_evaluations > 0 && evaluations_left() <= hold_at_ &&
         !folder_.is_of_study();
}

bool Checkpointer::is_held_one_stale() const {
  constexpr double work_per_hold = 50;  // so that holding takes 2% of the time at most
  return able_ && !folder_.is_of_study() &&
         since_hold_.seconds() >= std::max(1.0, work_per_hold * hold_seconds_);
}

/// Each is taken with half as much left as the last. So they are few, and the work after the last
/// one is less than the step that did not fit.
void Checkpointer::hold(std::int64_t iterations) {
  hold_at_ = evaluations_left() / 2;
  held_.reset();
  held_iterations_ = iterations;
  const Stopwatch holding;
  attempt(iterations, [&] { held_ = capture(iterations); });
  hold_seconds_ = holding.seconds();
  since_hold_ = {};
}

bool Checkpointer::save_held() {
  return (held_ && attempt(held_iterations_, [&] { folder_.write(*held_); })) || has_saved_;
}

/// A study has many short runs, which are quicker to repeat than to save.
bool Checkpointer::save_last(std::int64_t iterations) {
  if (!able_ || (folder_.is_of_study() && !has_saved_)) {
    return false;
  }
  save(iterations);
  return !last_save_failed_;
}

}  // namespace pmqs::host

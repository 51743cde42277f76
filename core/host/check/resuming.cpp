// A run that is saved and restored goes on as it would have.

#include <fmt/format.h>

#include "host/check/checks.hpp"
#include "host/data/lent_data.hpp"

namespace pmqs::host::check {
namespace {

/// Takes a few steps, if the run has them left. Returns whether it goes on.
bool take_few_steps(Assembly& assembly) {
  const std::int64_t limit = assembly.estimator().evaluations() +
                             std::max<std::int64_t>(assembly.settings().pass_size, 100000);
  for (int step = 0; step < 5 && assembly.estimator().evaluations() < limit; ++step) {
    if (!take_step(assembly.algorithm())) {
      return false;
    }
  }
  return true;
}

/// The current point and the answer, each with its multipliers.
Vector whereabouts(const Assembly& assembly) {
  const Index n = assembly.problem().shape.dimension;
  const Index p = assembly.problem().shape.constraint_count();
  Vector all(2 * (n + p));
  assembly.algorithm().current(all.head(n), all.segment(n, p));
  assembly.algorithm().answer(all.segment(n + p, n), all.tail(p));
  return all;
}

}  // namespace

void check_resuming(const Subject& subject, const RunManifest& manifest, Findings& findings) {
  findings.heading("checkpoints");
  for (const std::string& plugin : subject.assembly.unsaveable()) {
    findings.note(plugin +
                  R"( is neither Resumable nor declared "stateless", so runs cannot be resumed)");
  }
  if (!subject.assembly.unsaveable().empty()) {
    return;
  }
  const LentData* data = subject.assembly.problem().data;
  const RunOptions same_data{.load_data = [&](const Json&) {
    return std::shared_ptr<const DataSet>(std::shared_ptr<void>(), &data->data_set());
  }};
  findings.attempt("resuming", [&] {
    Assembly unbroken(manifest, same_data);
    const bool goes_on = take_few_steps(unbroken);
    State saving;
    saving(unbroken);
    Assembly resumed(manifest, same_data);
    State(saving.saved())(resumed);
    if (goes_on) {
      take_few_steps(unbroken);
      take_few_steps(resumed);
    }
    if (const Vector gap = whereabouts(resumed) - whereabouts(unbroken); !gap.isZero(0)) {
      throw Fault(fmt::format(
          R"(a restored run strays from the unbroken one by {:.3g}; a `keep_state` leaves something out, or a plugin with state is declared "stateless")",
          largest_size(gap)));
    }
  });
}

}  // namespace pmqs::host::check

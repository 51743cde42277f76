#pragma once

#include "pmqsopt/problem/host_facts.hpp"
#include "pmqsopt/stochastic/convexity_test.hpp"

namespace pmqs::pmqsopt {

/// Asks the policy, tests the curvature if it wants to know, and announces stochastic steps.
inline bool chooses_stochastic_steps(Host& host, Batches& batches, Facts facts, Event event) {
  Decision next = next_phase(facts, Phase::none, event);
  if (next.phase == Phase::curvature_test) {
    // Kinks may hide it on one batch, and a stream gets no second chance.
    bool found = false;
    for (int tries = facts.has_stream ? 4 : 1; tries > 0 && !found; --tries) {
      found = has_negative_curvature(batches, host.projector(), start_of(host));
    }
    facts.curves_downwards = found;
    next = next_phase(facts, Phase::none, event);
  }
  if (next.phase == Phase::stochastic) {
    announce(host, next);
  }
  return next.phase == Phase::stochastic;
}

}  // namespace pmqs::pmqsopt

#pragma once

#include <cstdint>
#include <memory>
#include <string_view>

#include "pmqs/cut_solver.hpp"
#include "pmqs/data.hpp"
#include "pmqs/estimator.hpp"
#include "pmqs/hessian.hpp"
#include "pmqs/projector.hpp"
#include "pmqs/solver.hpp"
#include "pmqs/state.hpp"
#include "pmqs/team.hpp"

namespace pmqs {

enum class LogLevel : std::uint8_t {
  debug = PMQS_LOG_DEBUG,
  info = PMQS_LOG_INFO,
  warning = PMQS_LOG_WARNING,
};

using Settings = pmqs_settings;

/// What the steps under way are for.
struct RunGoal {
  /// The user has not set the tolerance, so it may follow each function's size. See Claim.
  bool has_default_tolerance = false;
  /// Of the budget that is left, what these steps may use. It is below 1 if the problem may yet
  /// change its functions, and their answer is then provisional. See Steering.
  double budget_share = 1;

  [[nodiscard]] bool is_provisional() const { return budget_share < 1; }
};

/// An object that the host makes for an algorithm, which owns it and keeps its state.
template <class Role>
class OwnPart : public Role, public Resumable {};

/// What a plugin is given at its creation. The host, and all that it lends, outlive the plugin.
///
/// Parts are created in the order data, problem, projector, curvature, solver, algorithm, metrics.
/// A plugin may ask for the parts before its own.
class Host {
 public:
  virtual ~Host() = default;

  virtual void log(LogLevel level, std::string_view line) = 0;
  [[nodiscard]] virtual Settings settings() const = 0;

  /// Whether a plugin chosen so far declares this capability, such as "projector.separable".
  [[nodiscard]] virtual bool provides(std::string_view capability) const = 0;

  virtual Data& data() = 0;
  virtual Estimator& estimator() = 0;
  virtual Projector& projector() = 0;
  virtual Curvature& curvature() = 0;
  virtual Solver& solver() = 0;
  /// Only for an algorithm.
  virtual Team& team() = 0;

  /// Another projector, for `dimension` variables. `choice` is JSON as in a manifest's `projector`.
  virtual Projector& create_projector(std::string_view choice, Index dimension) = 0;

  [[nodiscard]] virtual RunGoal goal() const { return {}; }

  /// Throws an Error with PMQS_OUT_OF_BUDGET if time is up or the user has interrupted the run.
  /// A subproblem's `domain` calls it, so only a long loop that never projects needs to.
  virtual void check_limits() {}

  // The rest is only for an algorithm.

  /// Says what kind of step follows, and in a sentence why. The result lists these phases.
  virtual void begin_phase(std::string_view /*kind*/, std::string_view /*reason*/) {}

  /// A new object of the run's `hessian`.
  virtual std::unique_ptr<OwnPart<HessianModel>> create_hessian() {
    throw Error(PMQS_FAILED, "this host has no model of the Hessian");
  }
  /// A new object of the run's `solver` if that takes cuts, and else of the default one that does.
  virtual std::unique_ptr<OwnPart<CutSolver>> create_cut_solver() {
    throw Error(PMQS_FAILED, "this host has no solver for cuts");
  }
};

}  // namespace pmqs

#pragma once

#include <string>

#include "pmqs/algorithm.hpp"

namespace pmqs {

/// A second base of an Oracle whose functions are smooth surrogates of what the user really asks.
/// The host solves in rounds, and lets the problem correct its surrogates between them.
class Steering {
 public:
  virtual ~Steering() = default;

  /// The passes after which the coming round is cut short. 0 promises that the functions stay as
  /// they are, so that this round may use the whole budget.
  [[nodiscard]] virtual double patience() const = 0;

  /// Sees a round's answer, and its verdict: `running` if it was cut short. Returns true if it has
  /// changed the functions, though never the shape, and wants another round. It counts as a pass.
  virtual bool steer(VectorIn x, VectorIn multipliers, Verdict verdict) = 0;

  /// Sentences on the real requirements that x does not meet; empty if it meets them all. Unless it
  /// is empty at the answer, the run is `infeasible`.
  [[nodiscard]] virtual std::string unmet(VectorIn x) const = 0;
};

/// A further base of an Oracle with Steering that keeps the best point it has seen, judged by the
/// real requirements.
class Incumbent {
 public:
  virtual ~Incumbent() = default;

  /// Is called once, after the last step and the last checkpoint. It may replace the algorithm's
  /// answer x by a better point of X0, and correct the functions there. `converged` tells whether
  /// the algorithm claims that x solves the last round. Returns sentences for the result's message.
  virtual std::string choose_answer(VectorOut x, bool converged) = 0;
};

/// A second base of an Oracle whose x scores the rows of the data, so that the host can write
/// model.json and measure its rates. The description names the ModelScorer that applies the model;
/// the manual's page on models has its keys.
class Model {
 public:
  virtual ~Model() = default;

  [[nodiscard]] virtual std::string describe_model() const = 0;
};

}  // namespace pmqs

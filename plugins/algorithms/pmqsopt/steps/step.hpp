#pragma once

#include "pmqsopt/model/quasi_newton_model.hpp"

namespace pmqs::pmqsopt {

/// What all kinds of step share. It refers to itself, and so cannot be copied.
struct Workspace {
  SampledProblem problem;
  ProximalStep& proximal_step;
  QuasiNewtonModel model{problem, proximal_step};
  Anchor anchor{problem.scaling().origin(), Vector::Zero(problem.shape().constraint_count()),
                EvaluationBuffer(problem.shape())};
  Proposal proposal = {};  ///< made at the anchor

  void keep_state(State& state) { state(problem, model, anchor, proposal); }
};

/// A base for steps and checks, which names the parts of their workspace.
class WorkspaceUser {
 public:
  explicit WorkspaceUser(Workspace& work) : work_(work) {}

 protected:
  Workspace& work_;
  SampledProblem& problem_ = work_.problem;
  Host& host_ = problem_.host();
  SampleSet& samples_ = problem_.samples();
  const Shape& shape_ = problem_.shape();
  Scaling& scaling_ = problem_.scaling();
  QuasiNewtonModel& model_ = work_.model;
  Anchor& anchor_ = work_.anchor;
  Proposal& proposal_ = work_.proposal;
};

/// What a step reports. What follows from it is for the controller to decide.
enum class Outcome : std::uint8_t {
  unfinished,  ///< it has not reached an anchor yet, and must be called again
  taken,       ///< as planned, though it may have left the anchor where it was
  shortened,   ///< by a line search
  obstructed,  ///< shortened to next to nothing, while the constraints are violated
  no_descent,  ///< no length of step lowers the merit, as at a kink
  not_finite,  ///< it ran into values that are not finite, and was dropped
  declined,    ///< not taken: it would not pay here
  restored,    ///< the proposal is a point near the feasible set
  infeasible,  ///< the proposal is the least violated point that could be found
};

/// A kind of step: a way from one anchor to a better one. It never chooses the next kind.
class Step : public WorkspaceUser, public Resumable {
 public:
  using WorkspaceUser::WorkspaceUser;

  /// The controller has switched to this kind.
  virtual void begin() {}
  /// Solves a subproblem at a new anchor, which gives the residuals there.
  virtual Proposal propose(bool feasible) { return model_.propose(anchor_, feasible); }
  /// One PMQSopt step. The run may stop, and be resumed, between any two calls.
  virtual Outcome take() = 0;
  /// Whether the last call of `take` left it unfinished.
  [[nodiscard]] virtual bool is_under_way() const { return false; }

  void keep_state(State& /*state*/) override {}
};

}  // namespace pmqs::pmqsopt

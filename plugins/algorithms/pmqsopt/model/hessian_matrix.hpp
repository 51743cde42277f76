#pragma once

#include "pmqs/host.hpp"
#include "pmqs/symmetric.hpp"

namespace pmqs::pmqsopt {

/// An object of the run's `hessian`, with its matrix in a form that the solver takes.
class HessianMatrix {
 public:
  explicit HessianMatrix(Host& host)
      : model_(host.create_hessian()),
        dimension_(host.settings().dimension),
        takes_low_rank_(host.provides("solver.low_rank_objective")),
        takes_diagonal_(host.provides("solver.diagonal_objective") ||
                        (takes_low_rank_ && host.provides("projector.separable"))),
        has_factor_(host.provides("hessian.factor") && host.provides("projector.free") &&
                    host.provides("curvature.zero")) {}

  /// Whether the solver takes a diagonal on this X0.
  [[nodiscard]] bool takes_diagonal() const { return takes_diagonal_; }
  /// Whether subproblems can be posed in the variables of its factor.
  [[nodiscard]] bool has_factor() const { return has_factor_; }
  /// Whether it has been told of a move since the last `reset`.
  [[nodiscard]] bool has_learnt() const { return has_learnt_; }

  void reset(const HessianPoint& point, VectorIn diagonal) {
    model_->reset(point, diagonal);
    has_learnt_ = is_fetched_ = false;
  }
  void update(const HessianPoint& point, const AcceptedMove& move) {
    model_->update(point, move);
    has_learnt_ = true;
    is_fetched_ = false;
  }

  [[nodiscard]] EvaluationBuffer whitened(EvaluationBuffer at) {
    model_->whiten(at.view().gradients);
    return at;
  }
  void unwhiten(VectorOut step) { model_->unwhiten(step); }

  /// The matrix is floor · I + excess.
  struct Parts {
    double floor = 0;
    Symmetric excess{};
    Vector diagonal;  ///< of all but the terms of rank one
  };

  /// Valid until the next `reset` or `update`.
  const Parts& parts(bool allows_diagonal) {
    if (!std::exchange(is_fetched_, true)) {
      split(model_->matrix(), allows_diagonal);
    }
    return parts_;
  }

  void keep_state(State& state) { state(*model_, has_learnt_); }

 private:
  void split(Symmetric matrix, bool allows_diagonal) {
    above_floor_.setZero(dimension_);
    if (matrix.diagonal != nullptr) {
      above_floor_ = VectorView(matrix.diagonal, dimension_);
    }
    const double common = allows_diagonal ? above_floor_.minCoeff() : above_floor_.maxCoeff();
    above_floor_ = (above_floor_.array() - common).max(0);
    parts_.floor = std::exchange(matrix.scalar, 0) + common;
    parts_.diagonal = above_floor_.array() + parts_.floor;
    if (parts_.floor <= 0 || matrix.add_product != nullptr) {
      throw Error(
          PMQS_FAILED,
          R"(the matrix of the "hessian" needs a positive diagonal, and no product callback; `pmqs check` tests it)");
    }
    matrix.diagonal = above_floor_.any() ? above_floor_.data() : nullptr;
    matrix.rank = takes_low_rank_ ? matrix.rank : 0;
    parts_.excess = matrix;
  }

  std::unique_ptr<OwnPart<HessianModel>> model_;
  Index dimension_;
  bool takes_low_rank_;
  bool takes_diagonal_;
  bool has_factor_;
  bool has_learnt_ = false;
  bool is_fetched_ = false;
  Parts parts_;
  Vector above_floor_;
};

}  // namespace pmqs::pmqsopt

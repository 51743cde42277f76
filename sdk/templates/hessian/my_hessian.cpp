#include "pmqs/sdk.hpp"

/// A multiple of the identity, with the curvature along the last move (Barzilai and Borwein).
struct MyHessian : pmqs::HessianModel, pmqs::Resumable {
  double memory;
  double curvature = 1;

  explicit MyHessian(const pmqs::Options& options) : memory(options["memory"].number()) {}

  void reset(const pmqs::HessianPoint& /*point*/, pmqs::VectorIn diagonal) override {
    curvature = diagonal.maxCoeff();
  }

  /// The damping keeps the matrix positive where the Lagrangian curves downwards.
  void update(const pmqs::HessianPoint& /*point*/, const pmqs::AcceptedMove& move) override {
    if (const double square = move.step.squaredNorm(); square > 0) {
      const double found = move.step.dot(move.gradient_change) / square;
      curvature = std::lerp(std::max(found, move.damping * curvature), curvature, memory);
    }
  }

  /// For a diagonal and terms of rank one, see pmqs::SymmetricSum.
  pmqs::Symmetric matrix() override { return pmqs::scaled_identity(curvature); }

  /// What a checkpoint must hold.
  void keep_state(pmqs::State& state) override { state(curvature); }
};

PMQS_EXPORT(MyHessian)

#include "pmqs/sdk.hpp"

/// Σ_i = −modulus · I for every constraint. If the modulus is at least the constraint's own, its
/// model lies below it everywhere.
struct MyCurvature : pmqs::Curvature {
  double modulus;

  explicit MyCurvature(const pmqs::Options& options) : modulus(options["modulus"].number()) {}

  /// For a Σ that is more than a scalar see pmqs::SymmetricSum, and declare it in the manifest:
  /// "capabilities": {"provides": ["curvature.diagonal"]}, or "curvature.low_rank".
  bool select(pmqs::VectorIn /*x*/, pmqs::Batch /*batch*/,
              std::span<pmqs::Symmetric> matrices) override {
    std::ranges::fill(matrices.subspan(1), pmqs::scaled_identity(-modulus));
    return false;  // leaves Σ₀, which is matrices[0], to the algorithm
  }
};

PMQS_EXPORT(MyCurvature)

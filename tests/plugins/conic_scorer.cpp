// Applies the model that conic.cpp trains.
#include "pmqs/export.hpp"

namespace pmqs::test {
namespace {

/// The first score is Σ w_j a_j + Σ q_j a_j², and the second its linear part.
class ConicScorer final : public ModelScorer {
 public:
  explicit ConicScorer(const Options& options) : fault_(options["fault"].text()) {}

  [[nodiscard]] Index weight_count(Index features) const override { return 2 * features; }
  [[nodiscard]] Index score_count() const override { return 2; }

  void score(const FeatureRows& rows, VectorIn weights, Eigen::Map<Matrix>& scores) const override {
    const Index features = rows.features();
    rows.multiply(weights.head(fault_ == "size" ? 1 : features), scores.col(1));
    Vector entries(features);
    for (Index row = fault_ == "skip" ? 1 : 0; row < rows.count(); ++row) {
      rows.copy_row(row, entries);
      scores(row, 0) = scores(row, 1) + weights.tail(features).dot(entries.cwiseAbs2());
    }
  }

 private:
  std::string fault_;
};

}  // namespace
}  // namespace pmqs::test

PMQS_EXPORT(pmqs::test::ConicScorer)

// Applies the model that conic.cpp trains.
#include "pmqs/export.hpp"

namespace pmqs::test {
namespace {

class ConicScorer : public ModelScorer {
 public:
  [[nodiscard]] Index weight_count(Index features) const override { return 2 * features; }
  [[nodiscard]] Index score_count() const override { return 2; }

  void score(const FeatureRows& rows, VectorIn weights, Eigen::Map<Matrix>& scores) const override {
    const Index features = rows.features();
    rows.multiply(weights.head(features), scores.col(1));
    Vector entries(features);
    for (Index row = 0; row < rows.count(); ++row) {
      rows.copy_row(row, entries);
      scores(row, 0) = scores(row, 1) + weights.tail(features).dot(entries.cwiseAbs2());
    }
  }
};

/// The same, with a fault if the options ask for one.
class FallibleScorer final : public ConicScorer {
 public:
  explicit FallibleScorer(const Options& options) : fault_(options["fault"].text()) {}

  void score(const FeatureRows& rows, VectorIn weights, Eigen::Map<Matrix>& scores) const override {
    if (fault_ == "size") {
      rows.multiply(weights.head(1), scores.col(1));
    }
    const double unset = scores(0, 0);
    ConicScorer::score(rows, weights, scores);
    scores(0, 0) = fault_ == "skip" ? unset : scores(0, 0);
  }

 private:
  std::string fault_;
};

}  // namespace
}  // namespace pmqs::test

PMQS_EXPORT(pmqs::test::FallibleScorer)

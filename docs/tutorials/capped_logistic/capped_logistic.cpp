#include "pmqs/sdk.hpp"

/// Logistic regression, subject to a mean score of at most 0.2.
struct CappedLogistic : pmqs::MarginOracle {
  pmqs::RowSet rows;
  pmqs::RowSet positives;

  CappedLogistic(const pmqs::Options& /*options*/, pmqs::Host& host)
      : MarginOracle(host.data(), /*constraint_count=*/1, /*l2=*/1e-3),
        rows(host.data().all_rows()),
        positives(host.data().classes().matching) {}

  [[nodiscard]] pmqs::Shape shape() const override {
    return {.dimension = std::ssize(data().feature_names()),
            .names = data().feature_names(),
            .constraints = {{"mean_score"}},
            .strata = {pmqs::Stratum::of_rows("all", rows)}};
  }

  void losses(const pmqs::RowPack& pack, const pmqs::Loss& margin,
              std::span<pmqs::Loss> terms) const override {
    terms[0] = softplus(-margin * pack.signs(positives));
    terms[1] = sigmoid(margin) - 0.2;
  }
};

PMQS_EXPORT(CappedLogistic)

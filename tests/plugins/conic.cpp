// Trains a model that pmqs does not know. conic_scorer.cpp applies it.
#include <cmath>

#include "pmqs/export.hpp"

namespace pmqs::test {
namespace {

/// The logistic loss of the score Σ w_j a_j + Σ q_j a_j², with x = (w, q).
class Conic final : public Oracle, public Model {
 public:
  Conic(const Options& options, Host& host)
      : data_(host.data()),
        rows_(data_.all_rows()),
        positive_(data_.classes().matching),
        features_(std::ssize(data_.feature_names())),
        scorer_(options["scorer"].json()) {}

  [[nodiscard]] Shape shape() const override {
    return {.dimension = 2 * features_, .strata = {Stratum::of_rows("rows", rows_)}};
  }

  void add_samples(VectorIn x, Index /*stratum*/, Samples rows, double weight,
                   Evaluation sum) const override {
    constexpr double l2 = 1e-3;
    Vector terms(2 * features_);
    for (const std::uint64_t row : rows) {
      data_.copy_row(row, terms.head(features_));
      terms.tail(features_) = terms.head(features_).cwiseAbs2();
      const double sign = positive_.contains[row] != 0 ? 1 : -1;
      const double margin = sign * terms.dot(x);
      const double loss = std::max(-margin, 0.0) + std::log1p(std::exp(-std::abs(margin)));
      sum.values[0] += weight * (loss + l2 / 2 * x.squaredNorm());
      sum.gradients.col(0) += weight * (l2 * x - sign / (1 + std::exp(margin)) * terms);
    }
  }

  [[nodiscard]] std::string describe_model() const override {
    return R"({"limits": [{"rate": "false_positive", "at_most": 0.1}], "scorer": )" + scorer_ + "}";
  }

 private:
  Data& data_;
  RowSet rows_;
  RowSet positive_;
  Index features_;
  std::string scorer_;
};

}  // namespace
}  // namespace pmqs::test

PMQS_EXPORT(pmqs::test::Conic)

#include <cmath>

#include "pmqs/export.hpp"

namespace pmqs {
namespace {

/// wᵀa for each row a; or with hidden units Σ v_h tanh(w_hᵀa) + b, from w_1 … w_H, v and b.
class Feedforward final : public ModelScorer {
 public:
  explicit Feedforward(const Options& options) : hidden_(options["hidden"].integer()) {}

  [[nodiscard]] Index weight_count(Index features) const override {
    return hidden_ == 0 ? features : hidden_ * (features + 1) + 1;
  }

  void score(const FeatureRows& rows, VectorIn weights, Eigen::Map<Matrix>& scores) const override {
    if (hidden_ == 0) {
      rows.multiply(weights, scores.col(0));
      return;
    }
    const Index features = rows.features();
    const auto output = weights.tail(hidden_ + 1);
    scores.setConstant(output[hidden_]);
    Vector products(rows.count());
    for (Index unit = 0; unit < hidden_; ++unit) {
      rows.multiply(weights.segment(unit * features, features), products);
      for (Index row = 0; row < rows.count(); ++row) {
        scores(row, 0) += output[unit] * std::tanh(products[row]);
      }
    }
  }

 private:
  Index hidden_;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Feedforward)

#include <algorithm>
#include <cmath>
#include <numeric>
#include <string>
#include <vector>

#include "pmqs/sdk.hpp"

namespace pmqs {
namespace {

/// x = (w, t). Minimises −E[rᵀw] over the simplex subject to t + E[(−rᵀw − t)₊]/(1 − confidence) ≤
/// limit.
class CvarPortfolio final : public Oracle {
 public:
  CvarPortfolio(const Options& options, Host& host)
      : data_(host.data()),
        rows_(data_.all_rows()),
        confidence_(options["confidence"].number()),
        limit_(options["limit"].number()) {}

  [[nodiscard]] Shape shape() const override {
    std::vector<std::string> names = data_.feature_names();
    names.emplace_back("(threshold)");
    return {
        .dimension = std::ssize(names),
        .names = std::move(names),
        .constraints = {{"cvar", 0}},
        .strata = {Stratum::of_rows("returns", rows_)},
        .bounds = {.objective_modulus = 0},
        .projector =
            R"({"plugin": "product", "blocks": [{"projector": "simplex"}, {"size": 1, "projector": "free"}]})"};
  }

  void add_deterministic(VectorIn x, Evaluation sum) const override {
    sum.values[1] += x[x.size() - 1] - limit_;
    sum.gradients(x.size() - 1, 1) += 1;
  }

  void add_samples(VectorIn x, Index /*stratum*/, Samples rows, double weight,
                   Evaluation sum) const override {
    const Index assets = x.size() - 1;
    thread_local std::vector<double> storage;
    storage.resize(2 * rows.size());
    Eigen::Map<Vector> returns(storage.data(), std::ssize(rows));
    Eigen::Map<Vector> slopes(storage.data() + rows.size(), std::ssize(rows));
    data_.multiply(rows, x.head(assets), returns);

    sum.values[0] -= weight * returns.sum();
    slopes.setConstant(-weight);
    data_.add_rows(rows, slopes, sum.gradients.col(0).head(assets));

    const double tail_weight = weight / (1 - confidence_);
    thread_local std::vector<std::uint64_t> tail;
    tail.clear();
    tail.reserve(rows.size());
    for (Index k = 0; k < returns.size(); ++k) {
      if (const double excess = -returns[k] - x[assets]; excess > 0) {
        sum.values[1] += tail_weight * excess;
        tail.push_back(rows[k]);
      }
    }
    auto tail_slopes = slopes.head(std::ssize(tail)).setConstant(-tail_weight);
    data_.add_rows(tail, tail_slopes, sum.gradients.col(1).head(assets));
    sum.gradients(assets, 1) += tail_slopes.sum();
  }

  /// The best threshold is the value at risk, and makes the constraint the weights' own CVaR.
  void polish(VectorOut x) const override {
    std::vector<std::uint64_t> rows(rows_.size);
    std::iota(rows.begin(), rows.end(), 0);
    Vector losses(rows_.size);
    data_.multiply(rows, x.head(x.size() - 1), losses);
    losses = -losses;
    const auto rank =
        static_cast<Index>(std::ceil(confidence_ * static_cast<double>(rows_.size))) - 1;
    std::nth_element(losses.begin(), losses.begin() + rank, losses.end());
    x[x.size() - 1] = losses[rank];
  }

 private:
  Data& data_;
  RowSet rows_;
  double confidence_;
  double limit_;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::CvarPortfolio)

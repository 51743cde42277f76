#include <algorithm>
#include <cmath>
#include <numeric>
#include <string>
#include <vector>

#include "pmqs/export.hpp"
#include "returns.hpp"

namespace pmqs {
namespace {

/// The simplex of the weights, between "min_weight" and "max_weight", in JSON.
std::string set_of_weights(const Options& options, const std::vector<std::string>& assets) {
  if (!options.has("min_weight") && !options.has("max_weight")) {
    return R"("simplex")";
  }
  const auto bound = [&](const char* key, double absent) {
    return options.has(key) ? options[key].numbers(std::ssize(assets))
                            : std::vector(assets.size(), absent);
  };
  const std::vector<double> lower = bound("min_weight", 0);
  const std::vector<double> upper = bound("max_weight", infinity);
  const auto refuse_sum = [&](const char* key, const char* extreme, double sum, const char* mend) {
    options[key].refuse("makes the " + std::to_string(assets.size()) + " weights sum to at " +
                        extreme + " " + portfolio::shown(sum) + ", but they must sum to 1; " +
                        mend);
  };
  constexpr double rounding = 1e-10;  // ten weights of 0.1 must do
  if (const double sum = std::reduce(lower.begin(), lower.end()); sum > 1 + rounding) {
    refuse_sum("min_weight", "least", sum, "lower it");
  }
  if (const double sum = std::reduce(upper.begin(), upper.end()); sum < 1 - rounding) {
    refuse_sum("max_weight", "most", sum, "raise it");
  }
  for (std::size_t j = 0; j < assets.size(); ++j) {
    if (lower[j] > upper[j]) {
      options["max_weight"].refuse(R"(is below "min_weight" for ")" + assets[j] + "\"; raise it");
    }
  }
  const auto member = [&](const std::string& name, const char* key) {
    return options.has(key) ? ", \"" + name + "\": " + options[key].json() : "";
  };
  return R"({"plugin": "simplex")" + member("lower", "min_weight") + member("upper", "max_weight") +
         "}";
}

/// x = (w, t). Minimises −E[rᵀw] over weights that sum to 1, subject to
/// t + E[(−rᵀw − t)₊]/(1 − confidence) ≤ limit.
class CvarPortfolio final : public Oracle {
 public:
  CvarPortfolio(const Options& options, Host& host)
      : assets_(host.data().feature_names()),
        returns_(options, host),
        set_of_weights_(set_of_weights(options, assets_)),
        confidence_(options["confidence"].number()),
        limit_(options["limit"].number()) {}

  [[nodiscard]] Shape shape() const override {
    std::vector<std::string> names = assets_;
    names.emplace_back("(threshold)");
    return {.dimension = std::ssize(names),
            .names = std::move(names),
            .constraints =
                is_limited() ? std::vector<Constraint>{{"cvar", 0}} : std::vector<Constraint>(),
            .strata = {returns_.periods()},
            .bounds = {.objective_modulus = 0},
            .projector = R"({"plugin": "product", "blocks": [{"projector": )" + set_of_weights_ +
                         R"(}, {"size": 1, "projector": "free"}]})"};
  }

  void add_deterministic(VectorIn x, Evaluation sum) const override {
    if (is_limited()) {
      sum.values[1] += x[x.size() - 1] - limit_;
      sum.gradients(x.size() - 1, 1) += 1;
    }
  }

  void add_samples(VectorIn x, Index /*stratum*/, Samples rows, double weight,
                   Evaluation sum) const override {
    const Index assets = x.size() - 1;
    thread_local std::vector<double> storage;
    storage.resize(2 * rows.size());
    Eigen::Map<Vector> returns(storage.data(), std::ssize(rows));
    Eigen::Map<Vector> slopes(storage.data() + rows.size(), std::ssize(rows));
    returns_.multiply(rows, x.head(assets), returns);

    sum.values[0] -= weight * returns.sum();
    slopes.setConstant(-weight);
    returns_.add_rows(rows, slopes, sum.gradients.col(0).head(assets));
    if (!is_limited()) {
      return;
    }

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
    returns_.add_rows(tail, tail_slopes, sum.gradients.col(1).head(assets));
    sum.gradients(assets, 1) += tail_slopes.sum();
  }

  /// The best threshold is the value at risk, and makes the constraint the weights' own CVaR.
  void polish(VectorOut x) const override {
    const Index count = returns_.periods().size;
    std::vector<std::uint64_t> rows(count);
    std::iota(rows.begin(), rows.end(), 0);
    Vector losses(count);
    returns_.multiply(rows, x.head(x.size() - 1), losses);
    losses = -losses;
    const auto rank = static_cast<Index>(std::ceil(confidence_ * static_cast<double>(count))) - 1;
    std::nth_element(losses.begin(), losses.begin() + rank, losses.end());
    x[x.size() - 1] = losses[rank];
  }

 private:
  [[nodiscard]] bool is_limited() const { return limit_ < infinity; }

  std::vector<std::string> assets_;
  portfolio::Returns returns_;
  std::string set_of_weights_;
  double confidence_;
  double limit_;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::CvarPortfolio)

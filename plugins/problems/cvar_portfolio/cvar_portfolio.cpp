#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <string>
#include <vector>

#include "pmqs/export.hpp"
#include "returns.hpp"
#include "trades.hpp"
#include "weight_limits.hpp"

namespace pmqs {
namespace {

/// Infinite with "target_return", or with "max_volatility" alone.
double limit_of(const Options& options) {
  if (options.has("limit") ? options.has("target_return")
                           : !options.has("target_return") && !options.has("max_volatility")) {
    options.refuse(std::string(options.has("limit")
                                   ? R"(has both "limit" and "target_return"; keep one)"
                                   : R"(needs "limit" or "target_return")") +
                   ": the largest CVaR, or the least mean return");
  }
  return options.has("limit") ? options["limit"].number() : infinity;
}

/// x = (w, t), with weights that sum to 1. The least of t + E[(−rᵀw − t)₊]/(1 − confidence) over t
/// is the CVaR. Either that is limited and −E[rᵀw] is minimised, or the other way round.
/// With "previous", the variables of `Trades` follow.
class CvarPortfolio final : public Oracle, public Figures {
 public:
  CvarPortfolio(const Options& options, Host& host)
      : assets_(host.data().feature_names()),
        limit_(limit_of(options)),
        returns_(options, limit_, host),
        groups_(portfolio::groups_of(options, assets_)),
        confidence_(options["confidence"].number()) {
    const portfolio::WeightBounds bounds(options, assets_);
    for (const char* key : {"cost", "max_turnover"}) {
      if (options.has(key) && !options.has("previous")) {
        options[key].refuse(R"(needs the weights that are held now; give them as "previous")");
      }
    }
    projector_ = options.has("previous")
                     ? trades_.emplace(options, assets_, bounds, host).polyhedron(bounds)
                     : portfolio::simplex_and_threshold(options, bounds);
    if (options.has("target_return")) {
      mean_function_ = 1;
      risk_function_ = 0;
      add_linear({"target_return", 0}, Vector::Zero(count()), options["target_return"].number());
    } else if (limit_ < infinity) {
      risk_function_ = 1;
      add_linear({"cvar", 0}, Vector::Zero(count()), -limit_);
    }
    if (options.has("max_volatility") && options["max_volatility"].number() < infinity) {
      volatility_ = options["max_volatility"].number();
      add_linear({"volatility", 0}, Vector::Zero(count()), -volatility_ / 2);
      volatility_function_ = std::ssize(constraints_);
    }
    for (const auto& [name, members, at_least, at_most] : groups_) {
      if (at_least == at_most) {
        add_linear({name, 0, true}, members, -at_most);
        continue;
      }
      if (at_least > -infinity) {
        add_linear({name + " at_least", 0}, -members, at_least);
      }
      if (at_most < infinity) {
        add_linear({name + " at_most", 0}, members, -at_most);
      }
    }
  }

  [[nodiscard]] Shape shape() const override {
    std::vector<std::string> names = assets_;
    names.emplace_back("(threshold)");
    if (trades_) {
      for (const char* side : {"(bought) ", "(sold) "}) {
        std::ranges::transform(assets_, std::back_inserter(names),
                               [&](const std::string& asset) { return side + asset; });
      }
    }
    return {.dimension = std::ssize(names),
            .names = std::move(names),
            .constraints = constraints_,
            .strata = {returns_.periods()},
            .bounds = {.objective_modulus = 0},
            .projector = projector_};
  }

  void add_deterministic(VectorIn x, Evaluation sum) const override {
    for (Index function = 1; const auto& [slopes, constant] : linear_parts_) {
      sum.values[function] += slopes.dot(x.head(count())) + constant;
      sum.gradients.col(function++).head(count()) += slopes;
    }
    if (trades_) {
      trades_->add_cost(x, sum.values[mean_function_], sum.gradients.col(mean_function_));
    }
    if (risk_function_ >= 0) {
      sum.values[risk_function_] += x[count()];
      sum.gradients(count(), risk_function_) += 1;
    }
  }

  void add_samples(VectorIn x, Index /*stratum*/, Samples rows, double weight,
                   Evaluation sum) const override {
    const Index assets = count();
    thread_local std::vector<double> storage;
    storage.resize(2 * rows.size());
    Eigen::Map<Vector> returns(storage.data(), std::ssize(rows));
    Eigen::Map<Vector> slopes(storage.data() + rows.size(), std::ssize(rows));
    returns_.multiply(rows, x.head(assets), returns);

    sum.values[mean_function_] -= weight * returns.sum();
    returns_.add_sum(rows, -weight, sum.gradients.col(mean_function_).head(assets));
    if (volatility_function_ >= 0) {
      // variance/2v − v/2 is about the volatility less its limit v, and is a mean over the rows.
      slopes = returns.array() - returns_.means().dot(x.head(assets));
      sum.values[volatility_function_] += weight * slopes.squaredNorm() / (2 * volatility_);
      slopes *= weight / volatility_;
      auto gradient = sum.gradients.col(volatility_function_).head(assets);
      returns_.add_rows(rows, slopes, gradient);
      gradient -= slopes.sum() * returns_.means();
    }
    if (risk_function_ < 0) {
      return;
    }

    const double tail_weight = weight / (1 - confidence_);
    thread_local std::vector<std::uint64_t> tail;
    tail.clear();
    tail.reserve(rows.size());
    for (Index k = 0; k < returns.size(); ++k) {
      if (const double excess = -returns[k] - x[assets]; excess > 0) {
        sum.values[risk_function_] += tail_weight * excess;
        tail.push_back(rows[k]);
      }
    }
    auto tail_slopes = slopes.head(std::ssize(tail)).setConstant(-tail_weight);
    returns_.add_rows(tail, tail_slopes, sum.gradients.col(risk_function_).head(assets));
    sum.gradients(assets, risk_function_) += tail_slopes.sum();
  }

  /// The best threshold is the value at risk, and makes the function the weights' own CVaR.
  void polish(VectorOut x) const override {
    if (trades_) {
      trades_->net(x);
    }
    x[count()] = value_at_risk(losses_of(x));
  }

  [[nodiscard]] std::vector<Figure> figures(VectorIn x) const override {
    const Vector losses = losses_of(x);
    const double threshold = value_at_risk(losses);
    const double excess = (losses.array() - threshold).max(0).mean();
    std::vector<Figure> list{{"portfolio", "mean return", -losses.mean()},
                             {"portfolio", "VaR", threshold},
                             {"portfolio", "CVaR", threshold + excess / (1 - confidence_)}};
    if (volatility_function_ >= 0) {
      list.push_back(
          {"portfolio", "volatility", std::sqrt((losses.array() - losses.mean()).square().mean())});
    }
    if (trades_) {
      list.push_back({"portfolio", "turnover", trades_->changes(x).lpNorm<1>()});
      list.push_back({"portfolio", "cost of trades", trades_->cost(x)});
    }
    for (const portfolio::Group& group : groups_) {
      list.push_back({"groups", group.name, group.members.dot(x.head(count()))});
    }
    add_by_size("weights", x.head(count()), list);
    if (trades_) {
      add_by_size("trades", trades_->changes(x), list);
      std::erase_if(list, [](const Figure& figure) {
        return figure.section == "trades" && figure.value == 0;
      });
    }
    return list;
  }

 private:
  [[nodiscard]] Index count() const { return std::ssize(assets_); }

  void add_by_size(const char* section, VectorIn values, std::vector<Figure>& list) const {
    std::vector<Index> order(count());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater{}, [&](Index j) { return std::abs(values[j]); });
    for (const Index j : order) {
      constexpr double rounding = 1e-12;  // of a projection
      list.push_back({section, assets_[j], std::abs(values[j]) < rounding ? 0 : values[j]});
    }
  }

  void add_linear(Constraint constraint, Vector slopes, double constant) {
    constraints_.push_back(std::move(constraint));
    linear_parts_.emplace_back(std::move(slopes), constant);
  }

  [[nodiscard]] Vector losses_of(VectorIn x) const {
    std::vector<std::uint64_t> rows(returns_.periods().size);
    std::iota(rows.begin(), rows.end(), 0);
    Vector gains(rows.size());
    returns_.multiply(rows, x.head(count()), gains);
    return -gains;
  }

  [[nodiscard]] double value_at_risk(Vector losses) const {
    const auto rank =
        static_cast<Index>(std::ceil(confidence_ * static_cast<double>(losses.size()))) - 1;
    std::nth_element(losses.begin(), losses.begin() + rank, losses.end());
    return losses[rank];
  }

  std::vector<std::string> assets_;
  double limit_;
  portfolio::Returns returns_;
  std::optional<portfolio::Trades> trades_;
  std::string projector_;
  std::vector<portfolio::Group> groups_;
  double confidence_;
  Index mean_function_ = 0;
  Index risk_function_ = -1;  ///< none under an infinite limit
  Index volatility_function_ = -1;
  double volatility_ = infinity;
  std::vector<Constraint> constraints_;
  std::vector<std::pair<Vector, double>> linear_parts_;  ///< of the constraints, in the weights
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::CvarPortfolio)

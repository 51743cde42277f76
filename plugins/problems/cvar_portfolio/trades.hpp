#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "weight_limits.hpp"

namespace pmqs::portfolio {

/// The way from the "previous" weights to the new ones. What is bought and what is sold of each
/// asset are the last variables, after the weights and the threshold. So a cost is linear, the
/// turnover is a row of X0, and an asset that is not traded lies on two bounds.
class Trades {
 public:
  Trades(const Options& options, const std::vector<std::string>& assets, const WeightBounds& bounds,
         Host& host)
      : previous_(by_asset(options, "previous", assets, 0)),
        costs_(by_asset(options, "cost", assets, 0)),
        most_(options.has("max_turnover") ? options["max_turnover"].number() : infinity) {
    if (std::abs(previous_.sum() - 1) > 0.01) {
      host.log(LogLevel::warning,
               R"(the weights in "previous" sum to )" + shown(previous_.sum()) +
                   ", so the difference from 1 counts as cash that must be traded; give each as a "
                   "share of all the money, with 0.01 for 1%");
    }
    const Vector nearest = previous_.cwiseMax(bounds.lower).cwiseMin(bounds.upper);
    const double least = (nearest - previous_).lpNorm<1>() + std::abs(1 - nearest.sum());
    if (least > most_ + 1e-12) {
      options["max_turnover"].refuse(
          R"(is too small to go from "previous" to weights that sum to 1 within their bounds; raise it to )" +
          shown(1.001 * least));
    }
  }

  /// Rows: w − bought + sold = previous for each asset, Σw = 1, and Σ(bought + sold) ≤ most.
  [[nodiscard]] std::string polyhedron(const WeightBounds& bounds) const {
    const Index n = previous_.size();
    std::string entries;
    const auto add = [&](Index row, Index variable, int value) {
      entries += (entries.empty() ? "[" : ",[") + std::to_string(row + 1) + "," +
                 std::to_string(variable + 1) + "," + std::to_string(value) + "]";
    };
    for (Index j = 0; j < n; ++j) {
      add(j, j, 1);
      add(j, bought(j), -1);
      add(j, sold(j), 1);
      add(n, j, 1);
      add(n + 1, bought(j), 1);
      add(n + 1, sold(j), 1);
    }
    const auto member = [&](const char* key, const Vector& head, const Vector& tail) {
      return ", \"" + std::string(key) +
             "\": " + json_list((Vector(head.size() + tail.size()) << head, tail).finished());
    };
    Vector least = Vector::Zero(1 + 2 * n);
    least[0] = -infinity;
    return R"({"plugin": "polyhedron", "matrix": {"rows": )" + std::to_string(n + 2) +
           R"(, "columns": )" + std::to_string(3 * n + 1) + R"(, "entries": [)" + entries + "]}" +
           member("row_lower", previous_, Eigen::Vector2d(1, -infinity)) +
           member("row_upper", previous_, Eigen::Vector2d(1, most_)) +
           member("lower", bounds.lower, least) +
           member("upper", bounds.upper, Vector::Constant(1 + 2 * n, infinity)) + "}";
  }

  void add_cost(VectorIn x, double& value, VectorOut gradient) const {
    for (const Index first : {bought(0), sold(0)}) {
      value += costs_.dot(x.segment(first, costs_.size()));
      gradient.segment(first, costs_.size()) += costs_;
    }
  }

  /// Nets what is bought against what is sold, and takes the rounding out of an untraded weight.
  void net(VectorOut x) const {
    constexpr double rounding = 1e-13;
    for (Index j = 0; j < previous_.size(); ++j) {
      x[j] = std::abs(x[j] - previous_[j]) <= rounding ? previous_[j] : x[j];
      x[bought(j)] = std::max(x[j] - previous_[j], 0.0);
      x[sold(j)] = std::max(previous_[j] - x[j], 0.0);
    }
  }

  [[nodiscard]] Vector changes(VectorIn x) const { return x.head(previous_.size()) - previous_; }
  [[nodiscard]] double cost(VectorIn x) const { return costs_.dot(changes(x).cwiseAbs()); }

 private:
  [[nodiscard]] Index bought(Index asset) const { return previous_.size() + 1 + asset; }
  [[nodiscard]] Index sold(Index asset) const { return previous_.size() + bought(asset); }

  Vector previous_;
  Vector costs_;
  double most_;
};

}  // namespace pmqs::portfolio

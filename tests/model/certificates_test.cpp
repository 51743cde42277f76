// The bounds, the threshold, and how often they are wrong.

#include <cmath>
#include <numbers>
#include <random>

#include "host/data/data_set.hpp"
#include "host/model/examiner.hpp"
#include "host/model/threshold.hpp"
#include "host/model/trained.hpp"
#include "support/catch.hpp"
#include "support/scratch_folder.hpp"

namespace pmqs::test {
namespace {

using namespace host::model;
using Verdict = Certificate::Verdict;

double uniform(std::mt19937_64& random) { return std::ldexp(random() >> 11, -53); }

Limit limit_of(Limit::Form form, double level) {
  Limit limit;
  limit.form = form;
  limit.level = level;
  limit.groups.resize(form == Limit::Form::cap ? 1 : 2);
  return limit;
}

TEST_CASE("The order-statistic rule gives the known ranks") {
  const auto threshold_rank = [](std::size_t rows, double level, double risk) {
    const std::optional<Sample> most = most_errors(Negatives(rows, {0, 1}), 1, level, risk);
    return most ? std::optional(most->rows.rows - most->rows.count) : std::nullopt;
  };
  CHECK_FALSE(threshold_rank(0, 0.05, 0.05));
  CHECK_FALSE(threshold_rank(58, 0.05, 0.05));
  for (const auto& [rows, rank] :
       {std::pair(59U, 59U), {100, 99}, {200, 196}, {1000, 962}, {10000, 9537}}) {
    CHECK(threshold_rank(rows, 0.05, 0.05).value_or(0) == rank);
  }
}

TEST_CASE("Clopper-Pearson bounds match their closed forms") {
  const double rows = GENERATE(2, 30, 5000);
  const double risk = GENERATE(0.05, 1e-4);
  CHECK_THAT(upper_bound({0, rows}, risk), WithinAbs(1 - std::pow(risk, 1 / rows), 1e-12));
  CHECK_THAT(upper_bound({rows - 1, rows}, risk), WithinAbs(std::pow(1 - risk, 1 / rows), 1e-12));
  CHECK_THAT(lower_bound({rows, rows}, risk), WithinAbs(std::pow(risk, 1 / rows), 1e-12));
  CHECK(upper_bound({rows, rows}, risk) == 1);
  CHECK(lower_bound({0, rows}, risk) == 0);
  const double p = upper_bound({1, rows}, risk);
  CHECK_THAT(std::pow(1 - p, rows) + rows * p * std::pow(1 - p, rows - 1), WithinRel(risk, 1e-8));
}

TEST_CASE("Bounds on a weighted rate are wrong no more often than the risk, and not far less") {
  // Heavy rows err more often. The true rate is E[weight · error] / E[weight].
  const auto [heavy_share, heavy, heavy_rate, light_rate] =
      GENERATE(table<double, double, double, double>(
          {{0.5, 3, 0.3, 0.1}, {0.05, 20, 0.5, 0.02}, {0.02, 50, 0.9, 0}, {0.1, 5, 0, 0.3}}));
  const double truth = (heavy_share * heavy * heavy_rate + (1 - heavy_share) * light_rate) /
                       (heavy_share * heavy + 1 - heavy_share);
  constexpr int trials = 1000;
  constexpr double risk = 0.1;
  std::mt19937_64 random(1);
  std::array<double, 2> wrong{};
  for (int trial = 0; trial < trials; ++trial) {
    Sample seen;
    seen.heaviest = heavy;
    for (int row = 0; row < 400; ++row) {
      const double weight = uniform(random) < heavy_share ? heavy : 1;
      const double error = uniform(random) < (weight > 1 ? heavy_rate : light_rate) ? 1 : 0;
      const auto add = [&](Fraction& sum, double term) {
        sum = {sum.count + error * term, sum.rows + term};
      };
      add(seen.rows, 1);
      add(seen.weights, weight);
      add(seen.squares, weight * weight);
    }
    wrong[0] += upper_bound(seen, risk) < truth ? 1 : 0;
    wrong[1] += lower_bound(seen, risk) > truth ? 1 : 0;
  }
  CAPTURE(heavy, wrong);
  CHECK(std::ranges::max(wrong) / trials <= risk);
  CHECK(std::ranges::max(wrong) / trials > risk / 10);
}

TEST_CASE("A verdict tells too few rows from too many errors") {
  const Limit cap = limit_of(Limit::Form::cap, 0.05);
  const auto of_cap = [&](Sample seen) { return certify(cap, {&seen, 1}, 0.05); };
  CHECK(of_cap({0, 59}).verdict == Verdict::certified);
  CHECK(of_cap({0, 58}).verdict == Verdict::too_few_rows);
  CHECK(of_cap({0, 58}).rows_needed == 59);
  CHECK(of_cap({0, 0}).rows_needed == 59);
  CHECK(of_cap({4, 100}).verdict == Verdict::not_certified);
  const double needed = of_cap({4, 100}).rows_needed;
  CHECK(of_cap({0.04 * needed, needed}).verdict == Verdict::certified);
  CHECK(of_cap({6, 100}).rows_needed == 0);

  const Limit ratio = limit_of(Limit::Form::ratio, 0.8);
  CHECK_THAT(risk_of_each(std::vector{cap, ratio}, 0.95), WithinRel(0.025, 1e-12));
  const Certificate apart = certify(ratio, std::vector<Sample>{{300, 1000}, {500, 1000}}, 0.01);
  // On the logarithm of the ratio. The polygon's corners lie beyond the 2.326 standard errors.
  const double errors = 2.326 / std::cos(std::numbers::pi / 16);
  CHECK_THAT(apart.bound,
             WithinAbs(0.6 * std::exp(-errors * std::sqrt(0.7 / 300 + 0.5 / 500)), 0.003));
  CHECK(certify(ratio, std::vector<Sample>{{500, 1000}, {0, 0}}, 0.01).verdict ==
        Verdict::too_few_rows);
}

/// The chance of each count, with 0 for those that hardly occur.
std::vector<double> binomial_chances(int rows, double rate) {
  std::vector<double> chances{std::pow(1 - rate, rows)};
  for (int count = 0; count < rows; ++count) {
    chances.push_back(chances.back() * (rows - count) / (count + 1) * rate / (1 - rate));
  }
  std::ranges::replace_if(chances, [](double chance) { return chance < 1e-6; }, 0);
  return chances;
}

TEST_CASE("Summed over all outcomes, bounds on gaps and ratios are wrong within their risk") {
  const auto [low_rows, high_rows] =
      GENERATE(table<int, int>({{5, 5}, {8, 150}, {150, 8}, {60, 90}}));
  const auto [low, high] = GENERATE(table<double, double>(
      {{0.002, 0.02}, {0.01, 0.15}, {0.3, 0.5}, {0.4, 0.42}, {0.1, 0.9}, {0.85, 0.98}}));
  constexpr double risk = 0.05;
  const std::vector<double> of_low = binomial_chances(low_rows, low);
  const std::vector<double> of_high = binomial_chances(high_rows, high);
  double wrong_gaps = 0;
  double wrong_ratios = 0;
  for (int i = 0; i <= low_rows; ++i) {
    for (int j = 0; j <= high_rows; ++j) {
      if (const double chance = of_low[i] * of_high[j]; chance > 1e-6) {
        const std::vector<Sample> seen{Sample(i, low_rows), Sample(j, high_rows)};
        wrong_gaps +=
            certify(limit_of(Limit::Form::gap, 1), seen, risk).bound < high - low ? chance : 0;
        wrong_ratios +=
            certify(limit_of(Limit::Form::ratio, 0), seen, risk).bound > low / high ? chance : 0;
      }
    }
  }
  CAPTURE(low_rows, high_rows, low, high);
  CHECK(wrong_gaps <= risk);
  CHECK(wrong_ratios <= risk);
}

TEST_CASE("The bound on a gap of many rows is that of the normal distribution") {
  const std::vector<Sample> seen{{6000, 20000}, {3400, 10000}, {3200, 10000}};
  CHECK_THAT(certify(limit_of(Limit::Form::gap, 1), seen, 0.05).bound,
             WithinAbs(0.04 + 1.645 * std::sqrt(0.3 * 0.7 / 20000 + 0.34 * 0.66 / 10000), 3e-4));
}

/// Models whose score is the one feature, under a false-positive limit of 0.05.
struct OneFeature {
  explicit OneFeature(const std::string& training) : data(options_for(training)) {}

  [[nodiscard]] host::DataOptions options_for(const std::string& training) const {
    host::DataOptions options;
    options.source.file = folder.write("training", training).string();
    options.positive = host::Selector();
    options.positive->column = "label";
    options.positive->at_least = 1;
    return options;
  }

  [[nodiscard]] Trained examine(const std::string& held_out, const std::string& keys = "",
                                const std::string& other_limit = "") const {
    const std::string model = "{" + keys + R"("limits": [)" + other_limit +
                              R"({"rate": "false_positive", "at_most": 0.05}]})";
    const Examiner examiner(data, model, registry, 1, folder.write("held", held_out).string(), "");
    return *examiner.examine(model, std::vector{1.0}, 0.95, "converged");
  }

  ScratchFolder folder;
  host::DataSet data;
  host::Registry registry;
};

TEST_CASE("A certified threshold breaks its limit no more often than the risk") {
  const OneFeature models("1 1:1\n0 1:-1\n");
  constexpr int trials = 2000;
  std::mt19937_64 random(1);
  double wrong = 0;
  for (int trial = 0; trial < trials; ++trial) {
    std::string negatives;
    for (int row = 0; row < 100; ++row) {
      negatives += "0 1:" + std::to_string(uniform(random)) + "\n";
    }
    const Trained trained = models.examine(negatives);
    REQUIRE(trained.certificates[0].verdict == Verdict::certified);
    wrong += 1 - trained.predictor.threshold > 0.05 ? 1 : 0;
  }
  // The rank 99 is wrong with probability 0.037, and its neighbours with 0.006 and 0.118.
  CHECK(wrong / trials <= 0.05);
  CHECK(wrong / trials > 0.02);
}

TEST_CASE("The threshold keeps to the training limit, and moves only for false positives") {
  const auto negatives = [](int lowest, int count) {
    std::string rows;
    for (int score = lowest; score < lowest + count; ++score) {
      rows += "0 1:" + std::to_string(score) + "\n";
    }
    return rows;
  };
  const auto threshold = [](const Trained& trained) { return trained.predictor.threshold; };
  const OneFeature low("1 1:1\n0 1:-500\n");
  CHECK_THAT(threshold(low.examine(negatives(1, 200))), WithinAbs(196, 1e-6));
  CHECK(threshold(low.examine(negatives(-299, 200))) == 0);
  CHECK_THAT(threshold(low.examine(negatives(-299, 200), R"("fewest_misses": true,)")),
             WithinAbs(-104, 1e-6));
  CHECK(threshold(low.examine(negatives(1, 200), "", R"({"rate": "error", "at_most": 1},)")) == 0);
  CHECK(low.examine(negatives(-99, 58)).certificates[0].verdict == Verdict::too_few_rows);

  const Trained high = OneFeature("1 1:1\n" + negatives(301, 100)).examine(negatives(1, 200));
  CHECK_THAT(threshold(high), WithinAbs(395, 1e-6));
  CHECK(high.limits[0].value(high.training.returned.outcomes) == 0.05);
}

}  // namespace
}  // namespace pmqs::test

// The SDK as a user's program sees it, through pmqs::host alone.

#include <cmath>
#include <filesystem>

#include "pmqs/autodiff.hpp"
#include "pmqs/solve.hpp"
#include "support/catch.hpp"
#include "support/scratch_folder.hpp"

namespace pmqs::test {
namespace {

/// Minimises ½‖x − t‖², with t_j = j ± 1 in two samples, subject to Σ x_j ≤ 0: x_j = j − (n − 1)/2.
struct Nearest : AutodiffOracle<Nearest> {
  static constexpr Index size = 11;  // more than one call's derivatives

  Nearest()
      : AutodiffOracle(
            {.dimension = size, .constraints = {{"sum"}}, .strata = {Stratum::finite("sign", 2)}}) {
  }

  void terms(const auto& x, Sample sample, auto& values) const {
    const Vector target =
        Vector::LinSpaced(size, 0, size - 1).array() + (sample.index == 0 ? 1 : -1);
    values[0] = (x - target).squaredNorm() / 2;
    values[1] = x.sum();
  }
};

struct Curved : AutodiffOracle<Curved, 2> {
  explicit Curved(std::vector<Stratum> strata)
      : AutodiffOracle({.dimension = 3, .strata = std::move(strata)}) {}

  void terms(const auto& x, Sample sample, auto& values) const {
    values[0] = sample.random.uniform() * exp(x[0] * x[2]) + sin(x[1]);
  }
};

TEST_CASE("Automatic gradients agree with the closed form") {
  const Eigen::Vector3d x{0.3, -1.2, 0.7};
  const auto check = [&](const EvaluationBuffer& found, double scale, double count) {
    const double power = scale * std::exp(x[0] * x[2]);
    CHECK_THAT(found.values[0], WithinAbs(power + count * std::sin(x[1]), 1e-14));
    const Eigen::Vector3d gradient{x[2] * power, count * std::cos(x[1]), x[0] * power};
    CHECK((found.gradients.col(0) - gradient).norm() < 1e-14);
  };
  const Curved sampled({Stratum::stream("noise")});
  EvaluationBuffer sum(sampled.shape());
  sampled.add_deterministic(x, sum.view());
  sampled.add_samples(x, 0, std::vector<std::uint64_t>{5, 9}, 0.25, sum.view());
  check(sum, 0.25 * (Random(5).uniform() + Random(9).uniform()), 0.5);

  sum = EvaluationBuffer(sampled.shape());
  Curved({}).add_deterministic(x, sum.view());
  check(sum, Random(0).uniform(), 1);
}

TEST_CASE("A program solves a problem of its own") {
  const ScratchFolder folder;
  const Solution found = solve(Nearest(), "{}", {.out = folder.path().string()});
  CHECK(found.status == "converged");
  CHECK((found.x - Vector::LinSpaced(11, -5, 5)).norm() < 1e-5);
  CHECK_THAT(found.multipliers[0], WithinAbs(5, 1e-5));
  CHECK_THAT(found.objective, WithinAbs(11 * 26 / 2.0, 1e-3));
  CHECK(found.result["stationarity"].number() <= 1e-5);
  CHECK(std::filesystem::exists(folder.path() / "report.html"));
}

TEST_CASE("A progress callback sees the trace, and can stop the run") {
  const char* endless =
      R"({"algorithm": {"schedule": "practical"}, "stop": {"iterations": 1e15}, "metrics": ["objective"]})";
  std::vector<Progress> seen;
  const auto stop_at_second = [&](const Progress& now) {
    seen.push_back(now);
    return seen.size() < 2;
  };
  const Solution found = solve(Nearest(), endless, {.on_progress = stop_at_second});
  CHECK(found.status == "interrupted");
  REQUIRE(seen.size() == 2);
  CHECK(seen[0].latest.at("objective") == (385 + 11) / 2.0);
  CHECK(seen[1].iterations == found.result["iterations"].integer());

  const auto give_up = [](const Progress&) -> bool { throw std::domain_error("mine"); };
  CHECK_THROWS_AS(solve(Nearest(), endless, {.on_progress = give_up}), std::domain_error);
}

TEST_CASE("A program's bad manifest is an InputError") {
  CHECK_THROWS_AS(solve(Nearest(), "{"), InputError);
  CHECK_THROWS_WITH(solve(Nearest(), R"({"problem": "qcnp"})"), mentions(R"(remove "problem")"));
  CHECK_THROWS_WITH(solve(Nearest(), R"({"solver": "agp"})"), mentions("apg"));
}

TEST_CASE("The tutorial's margin loss has the closed form of an intercept alone") {
  const ScratchFolder folder;
  const std::string file = folder.write("rows.csv", "a,y\n1,1\n1,1\n1,0\n1,0\n").string();
  const Solution found =
      solve(R"({"plugin_path": ")" PMQS_TUTORIAL_PLUGIN R"(", "problem": "capped_logistic",
               "data": {"positive": {"column": "y", "in": [1]}, "file": ")" +
            file + "\"}}");
  CHECK(found.status == "converged");
  CHECK_THAT(found.x[1], WithinAbs(std::log(0.2 / 0.8), 1e-4));
}

}  // namespace
}  // namespace pmqs::test

// The auto schedule finds known answers with nothing set.

#include <fmt/format.h>

#include <cmath>

#include "support/numerics.hpp"
#include "support/scratch_folder.hpp"

namespace pmqs::test {
namespace {

using host::Status;

TEST_CASE("Hock-Schittkowski problems reach their optima, with and without noise") {
  const auto [number, optimum] = GENERATE(table<int, double>({{6, 0},
                                                              {7, -std::sqrt(3)},
                                                              {10, -1},
                                                              {11, -8.498464223},
                                                              {12, -30},
                                                              {14, 9 - 2.875 * std::sqrt(7)},
                                                              {18, 5},
                                                              {21, -99.96},
                                                              {23, 2},
                                                              {26, 0},
                                                              {29, -16 * std::sqrt(2)},
                                                              {35, 1 / 9.0},
                                                              {38, 0},
                                                              {39, -1},
                                                              {40, -0.25},
                                                              {43, -44},
                                                              {65, 0.9535288567},
                                                              {71, 17.0140173},
                                                              {78, -2.91970041},
                                                              {100, 680.6300573},
                                                              {106, 7049.248}}));
  CAPTURE(number);
  const std::string manifest = fmt::format(
      R"({{"problem": {{"plugin": "hock_schittkowski", "number": {}}}, "metrics": []}})", number);
  const double size = std::max(std::abs(optimum), 1.0);
  for (const Overrides& noise : {Overrides{},
                                 {"problem.noise=1", "problem.samples=2000"},
                                 {"problem.noise=0.3", "problem.samples=20000"}}) {
    const auto result = solve(manifest, noise);
    CHECK(result.status == Status::converged);
    CHECK_THAT(result.objective, WithinAbs(optimum, 1e-4 * size));
    CHECK(result.violation <= 1e-5);
  }
  // The noise grows with x, and at the x ≈ 5000 of problem 106 it drowns the constraints.
  if (number != 106) {
    const auto result = solve(manifest, {"problem.noise=0.1", "problem.samples=-1"});
    CHECK(result.status == Status::converged);
    CHECK_THAT(result.objective, WithinAbs(optimum, 1e-2 * size));
  }
}

// min ½‖x − (3, 4)‖² in the unit disc has x = (0.6, 0.8) and λ = 2.
constexpr const char* disc =
    R"({"problem": {"plugin": "quadratic", "n": 2, "noise": 1, "objective": {"linear": [-3, -4], "square": 1},
    "constraints": [{"square": 2, "constant": -1}]}})";

TEST_CASE("Scaling the objective or a constraint by a million either way leaves x alone") {
  const double objective = GENERATE(1e-6, 1.0, 1e6);
  const double constraint = GENERATE(1e-6, 1.0, 1e6);
  const int samples = GENERATE(0, 20000);
  CAPTURE(objective, constraint, samples);
  const auto result = solve(disc, {fmt::format("problem.objective.scale={}", objective),
                                   fmt::format("problem.constraints.0.scale={}", constraint),
                                   fmt::format("problem.samples={}", samples)});
  const Vector x = x_of(result);
  const double multiplier = result.constraints[0].multiplier;
  CHECK(result.status == Status::converged);
  CHECK((x - Eigen::Vector2d(0.6, 0.8)).norm() < 1e-4);
  CHECK_THAT(multiplier, WithinRel(2 * objective / constraint, 1e-3));
}

TEST_CASE("A tolerance that the user gives holds in the user's units, however large") {
  const auto result = solve(disc, {"problem.objective.scale=1e6", "problem.constraints.0.scale=1e6",
                                   "problem.samples=20000", "stop.tolerance=1e-5"});
  const Vector x = x_of(result);
  CHECK(result.status == Status::converged);
  CHECK(result.widest_tolerance() == 1e-5);
  CHECK(1e6 * (x.squaredNorm() - 1) <= 1e-5);
  CHECK(1e6 * (x - Eigen::Vector2d(3, 4) + 2 * result.constraints[0].multiplier * x).norm() <=
        1e-5);
}

TEST_CASE("auto converges with every solver, curvature and projector") {
  const std::string role = GENERATE("solver", "curvature", "projector");
  for (const std::string& name : plugins_of(role)) {
    CAPTURE(role, name);
    // The disc is inactive on some of these sets; the host's residuals judge them all.
    const auto result =
        role == "projector"
            ? solve(disc, {example_projector(name), "problem.n=6",
                           "problem.objective.linear=[-3, -4, 1, 2, 0, -1]", "problem.samples=4000",
                           "problem.constraints.0.constant=-1.5"})
            : solve(example_problem("neyman_pearson"), {fmt::format("{}={}", role, name)});
    CHECK(result.status == Status::converged);
    if (role != "projector") {
      CHECK_THAT(result.objective,
                 WithinRel(solve(example_problem("neyman_pearson")).objective, 1e-4));
    }
  }
}

/// A noisy linear rule. The second column is multiplied by `unit`, and the third is constant.
std::string rows_of_rule(int repeats, double unit, std::uint64_t seed) {
  Random random(seed);
  std::string rows;
  for (int row = 0; row < 400; ++row) {
    const double a = random.normal();
    const double b = random.normal();
    rows += fmt::format("{},{},7,{:d}\n", a, b * unit, a + b + random.normal() > 0);
  }
  std::string text = "a,b,c,y\n";
  for (int repeat = 0; repeat < repeats; ++repeat) {
    text += rows;
  }
  return text;
}

TEST_CASE("Repeating every row, or changing a column's unit, gives the same classifier") {
  const ScratchFolder folder;
  const std::uint64_t seed = GENERATE(range(11, 16));
  CAPTURE(seed);
  const auto train = [&](int repeats, double unit, const std::string& scale) {
    auto result = solve(
        R"({"data": {"positive": {"column": "y", "in": [1]}, "intercept": true}, "problem": {"plugin": "neyman_pearson", "level": 0.1, "l2": 0.01}})",
        {"data.file=" + folder.write("rows.csv", rows_of_rule(repeats, unit, seed)).string(),
         "data.scale=" + scale});
    CHECK(result.status == Status::converged);
    return result;
  };
  const auto plain = train(1, 1, R"(["standardize"])");
  CHECK((x_of(train(100, 1, R"(["standardize"])")) - x_of(plain)).norm() < 2e-3);
  CHECK((x_of(train(1, 1e6, R"(["standardize"])")) - x_of(plain)).norm() < 2e-3);
  // Unscaled, a large unit only frees its column from the ridge.
  CHECK_THAT(train(1, 1e6, "[]").objective, WithinRel(train(1, 1e3, "[]").objective, 1e-4));
}

TEST_CASE("A modulus far above the true curvature does not blow up the multipliers") {
  const auto plain = solve(example_problem("neyman_pearson"));
  const auto bent = solve(example_problem("neyman_pearson"),
                          {R"(curvature={"plugin": "weak_convexity", "modulus": 50})"});
  CHECK(bent.status == Status::converged);
  CHECK_THAT(bent.constraints[0].multiplier, WithinRel(plain.constraints[0].multiplier, 1e-3));
}

TEST_CASE("A linear problem settles at x = 0 and a multiplier of 1") {
  const auto [samples, accuracy] = GENERATE(table<int, double>({{100000, 1e-5}, {-1, 1e-2}}));
  const auto result = solve(
      R"({"problem": {"plugin": "quadratic", "noise": 1, "objective": {"linear": 1}, "constraints": [{"linear": -1}]},
      "projector": {"plugin": "box", "radius": 10}, "start": 5})",
      {fmt::format("problem.samples={}", samples)});
  CHECK(result.status == Status::converged);
  CHECK_THAT(result.x[0], WithinAbs(0, accuracy));
  CHECK_THAT(result.constraints[0].multiplier, WithinAbs(1, accuracy));
}

TEST_CASE("The newsvendor's stream gives its closed form") {
  const auto [price, order, multiplier] =
      GENERATE(table<double, double, double>({{2, std::log(5), 3}, {8, std::log(8), 0}}));
  const auto result = solve(example_problem("newsvendor"),
                            {fmt::format("problem.price={}", price), "stop.tolerance=0.01"}, 2);
  CHECK(result.status == Status::converged);
  CHECK_THAT(result.x[0], WithinAbs(order, 0.01));
  CHECK_THAT(result.constraints[0].multiplier, WithinAbs(multiplier, 0.05));
  const double unmet = std::exp(-result.x[0]);
  CHECK_THAT(result.objective,
             WithinAbs(result.x[0] - price * (1 - unmet), 4 * result.objective_standard_error));
  CHECK_THAT(result.constraints[0].value,
             WithinAbs(unmet - 0.2, 4 * result.constraints[0].standard_error));
}

TEST_CASE("By default the newsvendor's cost is within the gap of its closed form") {
  const auto [price, order] = GENERATE(table<double, double>({{2, std::log(5)}, {8, std::log(8)}}));
  const auto cost = [price = price](double x) { return x - price * (1 - std::exp(-x)); };
  const auto result =
      solve(example_problem("newsvendor"), {fmt::format("problem.price={}", price)}, 2);
  CHECK(result.status == Status::converged);
  CHECK(std::exp(-result.x[0]) - 0.2 <= result.constraints[0].standard_error);
  CHECK(cost(result.x[0]) - cost(order) <= result.gap_test.value_or(host::GapTest{}).tolerance);
}

TEST_CASE("Answers at kinks are found, and certified by witnesses") {
  const std::string manifest =
      R"({"problem": {"plugin": "quadratic", "n": 5, "objective": {"square": 1, "linear": [-3, -0.5, 2, 0.2, 0.9]}}})";
  const auto [setting, threshold] = GENERATE(table<std::string, double>(
      {{"problem.objective.absolute=1", 1},
       {R"(problem.constraints=[{"absolute": 1, "constant": -2}])", 1.5}}));
  const auto result = solve(manifest, {setting});
  Vector soft_thresholded(5);
  soft_thresholded << 3 - threshold, 0, threshold - 2, 0, 0;
  CHECK(result.status == Status::converged);
  CHECK((x_of(result) - soft_thresholded).norm() < 1e-3);
  CHECK(counter(result, "witnesses") >= 2);

  // Basis pursuit: the answer is (0, 0, 1/3), with the multiplier 1/3.
  const auto sparse =
      solve(manifest, {"problem.n=3", R"(problem.objective={"absolute": 1})",
                       R"(problem.constraints=[{"linear": [-1, -2, -3], "constant": 1}])"});
  CHECK(sparse.status == Status::converged);
  CHECK_THAT(sparse.constraints[0].multiplier, WithinAbs(1 / 3.0, 1e-5));

  const auto weakly_convex =
      solve(manifest, {R"(problem.objective={"square": -0.2, "linear": 0.3, "absolute": 1})",
                       "start=[1, -2, 0.5, 1, 2]"});
  CHECK(weakly_convex.status == Status::converged);
  CHECK(x_of(weakly_convex).norm() < 1e-4);
}

TEST_CASE("cvar_portfolio matches a search over two assets") {
  Random random(12);
  std::vector<Eigen::Vector2d> returns(200);
  std::string text = "safe,bold\n";
  for (Eigen::Vector2d& day : returns) {
    day[0] = 0.001 + 0.005 * random.normal();
    day[1] = 0.01 + 0.03 * random.normal();
    text += fmt::format("{},{}\n", day[0], day[1]);
  }
  const auto cvar = [&](double bold) {
    std::vector<double> losses(returns.size());
    std::ranges::transform(returns, losses.begin(),
                           [&](const auto& day) { return -(1 - bold) * day[0] - bold * day[1]; });
    std::ranges::sort(losses, std::greater{});
    return VectorView(losses.data(), 20).mean();
  };
  double bold = 1;
  for (int halvings = 0; halvings < 27; ++halvings) {
    const double step = std::ldexp(0.1, -halvings);
    while (cvar(bold - step) > 0.02) {
      bold -= step;
    }
  }
  const ScratchFolder folder;
  const auto result =
      solve(R"({"problem": {"plugin": "cvar_portfolio", "confidence": 0.9, "limit": 0.02}})",
            {"data.file=" + folder.write("returns.csv", text).string()});
  CHECK(result.status == Status::converged);
  CHECK(result.names.back() == "(threshold)");
  CHECK_THAT(result.x[1], WithinAbs(bold, 1e-3));
  CHECK_THAT(result.constraints[0].value, WithinAbs(cvar(result.x[1]) - 0.02, 1e-12));
}

TEST_CASE("Of a thousand constraints, the few active ones get the multipliers") {
  // Tangents of the unit circle. The nearest point to (2, 0) is where the first one touches.
  std::string constraints;
  for (int k = 0; k < 1000; ++k) {
    const double angle = 2 * std::numbers::pi * k / 1000;
    constraints += fmt::format(R"({}{{"linear": [{}, {}], "constant": -1}})", k == 0 ? "" : ",",
                               std::cos(angle), std::sin(angle));
  }
  const auto result = solve(disc, {"problem.constraints=[" + constraints + "]",
                                   "problem.objective.linear=[-2, 0]", "problem.samples=50"});
  CHECK(result.status == Status::converged);
  CHECK((x_of(result) - Eigen::Vector2d(1, 0)).norm() < 1e-4);
  CHECK_THAT(result.constraints[0].multiplier, WithinAbs(1, 1e-2));
  CHECK(std::ranges::count(result.constraints, 0.0, &host::ConstraintResult::multiplier) >= 997);
}

TEST_CASE("Real problems converge to their known optima within their budgets") {
  const auto [name, optimum, passes] =
      GENERATE(table<std::string, double, int>({{"qcnp", 2.0767179541, 200},
                                                {"np-mnist", 0.18125592097, 15},
                                                {"np-mnist-weak", 0.10275412653, 30},
                                                {"np-cina", 0.05002973074, 25},
                                                {"np-cina-ball", 0.06585575442, 40},
                                                {"np-spambase", 0.17169446955, 150},
                                                {"fair-a9a", 0.26249444153, 22},
                                                {"fair-student-por", 0.22172214592, 150},
                                                {"fair-student-mat", 0.30720954215, 150},
                                                {"cvar-dowjones", -3.8154569963e-4, 1000}}));
  const auto file = real_data("yardstick/cases/" + name + ".json");
  if (file.empty()) {
    return;
  }
  CAPTURE(name);
  const auto result =
      host::run(host::read_run_manifest(file, Overrides{fmt::format("stop.passes={}", passes)}));
  CHECK(result.status == Status::converged);
  CHECK(result.objective <= optimum + 1e-4 * std::abs(optimum));
}

}  // namespace
}  // namespace pmqs::test

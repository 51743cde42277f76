// What every plugin of a role must do. Solvers are in solver_test.cpp.

#include <cmath>
#include <thread>

#include "support/numerics.hpp"

namespace pmqs::test {
namespace {

class DenseHessians final : public HessianSink {
 public:
  explicit DenseHessians(const Shape& shape)
      : matrices(shape.function_count(), Matrix::Zero(shape.dimension, shape.dimension)) {}

  void add_identity(Index function, double weight) override {
    matrices[function].diagonal().array() += weight;
  }
  void add_diagonal(Index function, double weight, VectorIn diagonal) override {
    matrices[function].diagonal() += weight * diagonal;
  }
  void add_outer(Index function, double weight, VectorIn column) override {
    matrices[function] += weight * column.lazyProduct(column.transpose());
  }

  std::vector<Matrix> matrices;
};

TEST_CASE("Every oracle's derivatives agree with finite differences") {
  const std::string name = EACH_PLUGIN("problem");
  CAPTURE(name);
  const host::Assembly assembly(manifest_of(example_problem(name)));
  Estimator& estimator = assembly.estimator();
  const Shape& shape = estimator.shape();
  const std::vector<std::int64_t> sizes(shape.strata.size(), 7);
  Random random(1);
  for (std::uint64_t draw = 0; draw < 5; ++draw) {
    const Batch batch{draw, sizes};
    const Vector x = normal_vector(random, shape.dimension);
    const EvaluationBuffer here = estimate_at(estimator, x, batch);
    DenseHessians hessians(shape);
    const bool has_hessians = assembly.problem().hessians != nullptr;
    if (has_hessians) {
      estimator.add_hessians(x, batch, hessians);
    }
    for (Index j = 0; j < shape.dimension; ++j) {
      const Vector nudge = 1e-5 * Vector::Unit(shape.dimension, j);
      const EvaluationBuffer above = estimate_at(estimator, x + nudge, batch);
      const EvaluationBuffer below = estimate_at(estimator, x - nudge, batch);
      CHECK(((above.values - below.values) / 2e-5 - here.gradients.row(j).transpose()).norm() <
            1e-8);
      for (Index function = 0; has_hessians && function < shape.function_count(); ++function) {
        const Vector change =
            (above.gradients.col(function) - below.gradients.col(function)) / 2e-5;
        CHECK((change - hessians.matrices[function].col(j)).norm() < 1e-8);
      }
    }
  }
}

TEST_CASE("Every oracle is pure, and keeps to its declared constants") {
  const std::string name = EACH_PLUGIN("problem");
  CAPTURE(name);
  const host::Assembly assembly(manifest_of(example_problem(name)));
  const Shape& shape = assembly.problem().shape;
  const std::vector<std::int64_t> sizes(shape.strata.size(), 1);
  Random random(2);
  for (std::uint64_t draw = 0; draw < 200; ++draw) {
    const Batch batch{draw, sizes};
    const Vector x = projected(assembly.projector(), 2 * normal_vector(random, shape.dimension));
    const Vector step = 0.3 * normal_vector(random, shape.dimension);
    const EvaluationBuffer here = estimate_at(assembly.estimator(), x, batch);
    const EvaluationBuffer there = estimate_at(assembly.estimator(), x + step, batch);
    EvaluationBuffer again(shape);
    std::thread([&] { again = estimate_at(assembly.estimator(), x, batch); }).join();
    REQUIRE((again.values == here.values && again.gradients == here.gradients));

    // An unknown constant is NaN, and promises nothing.
    for (Index k = 0; k < shape.function_count(); ++k) {
      const double modulus =
          k == 0 ? shape.bounds.objective_modulus : shape.constraints[k - 1].modulus;
      const double below =
          here.values[k] + here.gradients.col(k).dot(step) - modulus / 2 * step.squaredNorm();
      REQUIRE_FALSE(there.values[k] < below - 1e-12);
      REQUIRE_FALSE((k > 0 && here.gradients.col(k).norm() > shape.bounds.constraint_gradient));
    }
    REQUIRE_FALSE(here.values.tail(shape.constraint_count()).norm() > shape.bounds.constraint_norm);
  }
}

TEST_CASE("Every projector gives the nearest point of a convex set") {
  std::vector<std::string> choices = plugins_of("projector");
  std::ranges::transform(choices, choices.begin(), example_projector);
  choices.emplace_back(R"(projector={"plugin": "simplex", "lower": -0.2, "upper": 0.45})");
  choices.emplace_back(R"(projector={"plugin": "simplex", "lower": [0, -inf, 0, 1, -1, 0.5],
                                     "upper": [inf, 2, 0, inf, 1, 3]})");
  const std::string choice = GENERATE_COPY(from_range(choices));
  CAPTURE(choice);
  const host::Assembly assembly(manifest_of(example_problem("qcnp"), {choice}));
  Projector& projector = assembly.projector();
  Random random(3);
  for (int trial = 0; trial < 300; ++trial) {
    const double size = std::pow(10, random.uniform(-1.5, 2));
    const Vector point = size * normal_vector(random, 6);
    const Vector image = projected(projector, point);
    const Vector other = projected(projector, 2 * normal_vector(random, 6));
    REQUIRE((projected(projector, image) - image).norm() <= 1e-13 * (1 + size));
    REQUIRE((point - image).dot(other - image) <= 1e-12 * (1 + size));
    REQUIRE((other - image).norm() <= projector.diameter() * (1 + 1e-14));

    Vector direction = normal_vector(random, 6);
    const Vector change = (projected(projector, point + 1e-7 * direction) -
                           projected(projector, point - 1e-7 * direction)) /
                          2e-7;
    projector.differentiate(point, image, direction);
    REQUIRE((direction - change).norm() < 1e-5);
  }
}

TEST_CASE("Every curvature gives finite symmetric matrices, the same for the same batch") {
  const std::string name = EACH_PLUGIN("curvature");
  const std::string problem = GENERATE("qcnp", "neyman_pearson");
  CAPTURE(name, problem);
  host::Assembly assembly(manifest_of(example_problem(problem), {"curvature=" + name}));
  const Shape& shape = assembly.problem().shape;
  const std::vector<std::int64_t> sizes(shape.strata.size(), 3);
  const auto select = [&](std::uint64_t draw) {
    std::vector<Symmetric> matrices(shape.function_count());
    const bool objective_given = assembly.curvature().select(Vector::Constant(shape.dimension, 0.3),
                                                             {draw, sizes}, matrices);
    CHECK((objective_given || is_zero(matrices[0])));
    std::vector<Matrix> full;
    for (const Symmetric& matrix : matrices) {
      const auto& lineup = assembly.configuration().lineup();
      CHECK((matrix.diagonal == nullptr || provides(lineup, "curvature.diagonal")));
      CHECK((matrix.rank == 0 || provides(lineup, "curvature.low_rank")));
      full.push_back(dense(matrix, shape.dimension));
      CHECK((full.back() - full.back().transpose()).norm() < 1e-12);
    }
    return full;
  };
  const auto first = select(1);
  select(2);
  CHECK(select(1) == first);
  CHECK(assembly.estimator().evaluations() == 0);
}

TEST_CASE("Every metric fills its columns and leaves the run alone") {
  const std::string name = EACH_PLUGIN("metric");
  CAPTURE(name);
  const auto watched =
      solve(example_problem("qcnp"), {"stop.passes=30", R"(metrics=[")" + name + R"("])"});
  const auto unwatched = solve(example_problem("qcnp"), {"stop.passes=30", "metrics=[]"});
  CHECK(watched.x == unwatched.x);
  CHECK(watched.gradient_evaluations == unwatched.gradient_evaluations);
  REQUIRE(watched.trace.columns.size() > host::Trace::first_metric);
  REQUIRE(watched.trace.rows.size() > 2);
  for (const auto& row : watched.trace.rows) {
    CHECK(VectorView(row.data(), std::ssize(row)).allFinite());
  }
}

// min ½‖x − (2, 1)‖² with x₁ + x₂ ≤ 1 has x = (1, 0) and λ = 1. The second constraint is slack.
constexpr const char* half_plane = R"({
  "problem": {"plugin": "quadratic", "n": 2, "noise": 0.1, "samples": 1000,
              "objective": {"linear": [-2, -1], "square": 1},
              "constraints": [{"linear": 1, "constant": -1}, {"linear": [-1, 0], "constant": -5}]},
  "stop": {"passes": 1000}, "metrics": []})";

/// Each algorithm with its defaults, and a schedule of the paper.
std::vector<std::string> algorithms() {
  std::vector<std::string> choices = plugins_of("algorithm");
  choices.emplace_back(R"({"schedule": "practical"})");
  return choices;
}

TEST_CASE("Every algorithm finds a known KKT point") {
  const std::string name = GENERATE(from_range(algorithms()));
  CAPTURE(name);
  SECTION("with free variables") {
    const auto result = solve(half_plane, {"algorithm=" + name});
    CHECK((x_of(result) - Eigen::Vector2d(1, 0)).norm() < 0.03);
    CHECK_THAT(result.constraints[0].multiplier, WithinAbs(1, 0.1));
    CHECK_THAT(result.constraints[1].multiplier, WithinAbs(0, 0.02));
  }
  SECTION("on a face of X0") {
    const auto result =
        solve(half_plane, {"algorithm=" + name, R"(projector={"plugin": "box", "lower": 0.25})"});
    CHECK((x_of(result) - Eigen::Vector2d(0.75, 0.25)).norm() < 0.03);
    CHECK_THAT(result.constraints[0].multiplier, WithinAbs(1.25, 0.1));
  }
  SECTION("with an equality whose multiplier is negative") {
    const auto result = solve(
        half_plane, {"algorithm=" + name,
                     R"(problem.constraints.0={"linear": -1, "constant": 1, "equality": true})"});
    CHECK((x_of(result) - Eigen::Vector2d(1, 0)).norm() < 0.03);
    CHECK_THAT(result.constraints[0].multiplier, WithinAbs(-1, 0.1));
  }
  SECTION("with no constraints") {
    const auto result = solve(half_plane, {"algorithm=" + name, "problem.constraints=[]"});
    CHECK((x_of(result) - Eigen::Vector2d(2, 1)).norm() < 0.03);
  }
}

TEST_CASE("Every algorithm keeps to its budget and X0, and repeats itself") {
  const std::string name = GENERATE(from_range(algorithms()));
  const std::string problem = EACH_PLUGIN("problem");
  CAPTURE(name, problem);
  const bool stream =
      host::Assembly(manifest_of(example_problem(problem))).problem().shape.has_stream();
  const bool has_own_set = problem == "cvar_portfolio";
  const Overrides settings{
      "algorithm=" + name, stream ? "stop.iterations=20" : "stop.passes=12.5",
      has_own_set ? "problem.max_weight=0.7" : R"(projector={"plugin": "ball", "radius": 0.7})"};
  const auto result = solve(example_problem(problem), settings);
  CHECK(result.status != host::Status::failed);
  CHECK(result.iterations > 0);
  CHECK((stream ? result.iterations <= 20
                : 2 * result.gradient_evaluations <= 25 * result.pass_size));
  const Vector x = x_of(result);
  if (has_own_set) {
    const Vector weights = x.head(x.size() - 1);
    CHECK((weights.minCoeff() >= 0 && weights.maxCoeff() <= 0.7));
    CHECK_THAT(weights.sum(), WithinAbs(1, 1e-12));
  } else {
    CHECK(x.norm() <= 0.7 + 1e-12);
  }
  CHECK(solve(example_problem(problem), settings, 3).x == result.x);
  CHECK(solve(result.manifest).x == result.x);
}

}  // namespace
}  // namespace pmqs::test

// The paper's other plugins, each against a closed form or its own equations.

#include <Eigen/Cholesky>
#include <cmath>

#include "pmqs/batch_hessians.hpp"
#include "support/numerics.hpp"
#include "support/scratch_folder.hpp"

namespace pmqs::test {
namespace {

bool is_semidefinite(const Matrix& matrix) {
  return (matrix + 1e-10 * Matrix::Identity(matrix.rows(), matrix.cols())).eval().llt().info() ==
         Eigen::Success;
}

TEST_CASE("fairness is (5.5)") {
  const ScratchFolder folder;
  const auto file = folder.write("rows.csv", "a,s,m,y\n1,1,1,1\n-2,1,0,1\n3,1,0,0\n0.5,0,1,0\n");
  const std::string manifest =
      R"({"data": {"positive": {"column": "y", "in": [1]}, "drop": ["s", "m"]}, "start": 0.7, "stop": {"iterations": 1},
      "problem": {"plugin": "fairness", "level": 0.9, "l2": 0.1, "group": {"column": "s", "in": [1]}, "minority": {"column": "m", "in": [1]}}})";
  const auto result = solve(manifest, {"data.file=" + file.string()});
  const auto loss = [](double margin) {
    return 2 * std::log(1 + std::log(1 + std::exp(-0.7 * margin)) / 2);
  };
  const auto score = [](double a) { return 1 / (1 + std::exp(-0.7 * a)); };
  CHECK_THAT(column(result, "objective")[0],
             WithinRel((loss(1) + loss(-2) + loss(-3) + loss(-0.5)) / 4 + 0.05 * 0.49, 1e-13));
  CHECK_THAT(column(result, "violation")[0],
             WithinRel(0.9 * (score(1) + score(-2) + score(3)) - score(1), 1e-13));
  CHECK_THAT(refusal(manifest, {"data.file=" + file.string(), "problem.minority.in=[5]"}),
             mentions(R"("minority" selects no rows)"));
}

TEST_CASE("negative_part is the negative semidefinite part of the batch's Hessian") {
  // N = H₋ exactly when N ⪯ 0, H − N ⪰ 0 and N(H − N) = 0.
  const std::string problem = GENERATE("qcnp", "neyman_pearson", "fairness");
  const std::int64_t size = GENERATE(2, 30);
  const host::Assembly assembly(manifest_of(example_problem(problem), {"curvature=negative_part"}));
  const Shape& shape = assembly.problem().shape;
  const std::vector<std::int64_t> sizes(shape.strata.size(), size);
  BatchHessians source(assembly.estimator());
  std::vector<Symmetric> hessians(shape.function_count());
  std::vector<Symmetric> parts(shape.function_count());
  Random random(5);
  double largest = 0;
  for (std::uint64_t draw = 0; draw < 10; ++draw) {
    const Vector x = normal_vector(random, shape.dimension);
    source.evaluate(x, {draw, sizes}, hessians);
    CHECK_FALSE(assembly.curvature().select(x, {draw, sizes}, parts));
    const Matrix negative = dense(parts[1], shape.dimension);
    const Matrix positive = dense(hessians[1], shape.dimension) - negative;
    CHECK((is_semidefinite(-negative) && is_semidefinite(positive) &&
           negative.lazyProduct(positive).norm() < 1e-12));
    largest = std::max(largest, negative.norm());
  }
  CHECK(largest > 1e-3);
}

TEST_CASE("With 200,000 features the Hessians keep the rank of the batch") {
  // An n×n matrix would take 320 GB.
  const std::string curvature = GENERATE("sampled_hessian", "negative_part");
  const ScratchFolder folder;
  const auto file = folder.write("wide", "1 1:1 200000:1\n1 2:1\n-1 3:1 200000:0.5\n-1 4:1\n");
  const auto result = solve(
      R"({"data": {"positive": {"column": "label", "in": [1]}}, "problem": {"plugin": "neyman_pearson", "level": 0.2},
      "algorithm": {"schedule": "constant", "batch": 2}, "start": 0.1, "stop": {"iterations": 3}})",
      {"data.file=" + file.string(), "curvature=" + curvature});
  CHECK(result.iterations == 3);
  CHECK(result.objective < column(result, "objective")[0]);
  CHECK(counter(result, "inexact_subproblems") == 0);
}

TEST_CASE("sampled_hessian takes regularised Newton steps, and needs a problem with Hessians") {
  const Overrides settings{"curvature=sampled_hessian", "projector=free", "problem.p=0",
                           "stop.iterations=1",
                           R"(algorithm={"schedule": "constant", "alpha": 2, "tau": 1})"};
  const host::Assembly assembly(manifest_of(example_problem("qcnp"), settings));
  const std::vector<std::int64_t> sizes{10};
  BatchHessians source(assembly.estimator());
  std::vector<Symmetric> hessian(1);
  source.evaluate(Vector::Zero(6), {0, sizes}, hessian);
  const Vector gradient = estimate_at(assembly.estimator(), Vector::Zero(6), {0, sizes}).gradients;
  const Vector step = x_of(solve(example_problem("qcnp"), settings));
  CHECK((dense(hessian[0], 6).lazyProduct(step) + 3 * step + gradient).norm() < 1e-9);
  CHECK_THAT(refusal(R"({"problem": "newsvendor", "curvature": "sampled_hessian"})"),
             mentions("gives its Hessians") && mentions(R"("zero")"));
}

TEST_CASE("The simplex, the l1 ball and a product match closed forms") {
  const auto image = [](const std::string& projector) {
    return x_of(solve(
        R"({"problem": {"plugin": "quadratic", "n": 4}, "start": [3, -2.5, 2.5, 0.1], "stop": {"iterations": 1}})",
        {"projector=" + projector}));
  };
  CHECK((image("simplex") - Eigen::Vector4d(0.75, 0, 0.25, 0)).norm() < 1e-14);
  CHECK((image(R"({"plugin": "l1_ball", "radius": 2})") - Eigen::Vector4d(1, -0.5, 0.5, 0)).norm() <
        1e-14);
  CHECK(
      (image(
           R"({"plugin": "product", "blocks": [{"projector": "simplex"}, {"size": 2, "projector": {"plugin": "box", "radius": 1}}]})") -
       Eigen::Vector4d(1, 0, 1, 0.1))
          .norm() < 1e-14);
  CHECK_THROWS_WITH(image(R"({"plugin": "product", "blocks": [{"size": 3, "projector": "free"}]})"),
                    mentions("must cover the 4 variables"));
  CHECK_THROWS_WITH(image(R"({"plugin": "product", "blocks": [{"projector": "simplx"}]})"),
                    mentions(R"(did you mean "simplex")"));
}

TEST_CASE("moreau and complementarity match their closed forms") {
  // L = f + λg is a separable quadratic, whose prox over a box is a clipped Newton step.
  const auto result = solve(
      R"({"problem": {"plugin": "quadratic", "n": 3, "objective": {"linear": [4, -1, 0.5], "square": [30, -1, 2]},
      "constraints": [{"constant": 1, "linear": [1, 0, -1], "square": 0.5}]}, "projector": {"plugin": "box", "radius": 1}, "start": 0.9,
      "algorithm": {"schedule": "constant", "alpha": 50, "sigma": 0.2}, "stop": {"iterations": 3},
      "metrics": [{"plugin": "moreau", "alpha": 3, "tolerance": 1e-10}, "complementarity"]})");
  const double multiplier = result.constraints[0].multiplier;
  REQUIRE(multiplier > 0);
  const Eigen::Array3d x = x_of(result);
  const Eigen::Array3d linear = Eigen::Array3d(4, -1, 0.5) + multiplier * Eigen::Array3d(1, 0, -1);
  const Eigen::Array3d square = Eigen::Array3d(30, -1, 2) + multiplier * 0.5;
  const Eigen::Array3d prox = ((3 * x - linear) / (square + 3)).min(1).max(-1);
  REQUIRE(prox[1] == 1);
  CHECK_THAT(column(result, "moreau").back(), WithinRel(3 * (x - prox).matrix().norm(), 1e-8));
  CHECK_THAT(column(result, "complementarity").back(),
             WithinRel(-multiplier * (1 + x[0] - x[2] + x.square().sum() / 4), 1e-12));
}

TEST_CASE("Running means are those of section 5.2") {
  // f = x²/2 with α = 2 halves x in each step, and the constant constraint stays violated by 3.
  const std::string manifest =
      R"({"problem": {"plugin": "quadratic", "objective": {"square": 1}, "constraints": [{"constant": 3}]}, "start": 8,
      "algorithm": {"schedule": "constant", "alpha": 2}, "stop": {"iterations": 4},
      "metrics": [{"plugin": "kkt", "running_mean": true}, {"plugin": "violation", "running_mean": true}, {"plugin": "complementarity", "running_mean": true}]})";
  const auto exact = solve(manifest, {"trace.every=1"});
  CHECK(column(exact, "kkt_squared_mean").back() == (64 + 16 + 4 + 1) / 4.0);
  CHECK(column(exact, "violation_mean").back() == 3);
  // λ grows linearly, so interpolation is exact.
  CHECK(column(solve(manifest, {"trace.every=4"}), "complementarity_mean").back() ==
        -3 * (0 + 3 + 6 + 9) / 4.0);
}

TEST_CASE("alpha: theorem is the constant of Theorem 3.2") {
  const ScratchFolder folder;
  const auto file = folder.write(
      "instance.json",
      R"({"R": 2, "x_bar": [1], "H": [[[4]]], "c": [[0]], "a": [[[3]]], "Q": [[[-0.5]]]})");
  const std::string manifest =
      R"({"problem": "qcnp", "algorithm": {"schedule": "theory", "alpha": "theorem"}, "stop": {"iterations": 16}})";
  // L₀ = 2, L₁ = 0.5, D₀ = 4, and at x = −2: |G| = 11.25 and |∇G| = 4.5.
  const double gamma = 11.25 + 4.5 * 4 + 0.5 * 16 / 2;
  const auto result = solve(manifest, {"problem.instance=" + file.string()});
  CHECK_THAT(counter(result, "alpha"), WithinRel((2 * (2 + gamma * 0.5) + 1) * 2, 1e-12));
  // Of β² = 1463.06, 5.5²/β and 16.625⁴ = 76391.7, the last is the largest.
  CHECK(counter(result, "theorem_least_steps") == 76392);
  CHECK(counter(result, "theorem_least_margin") == 0.5);
  CHECK(counter(result, "lemma_least_margin") == 0.5 * 4 * 4);
  CHECK_THAT(result.message, mentions("at least 7.639e+04 steps, which this run lacks"));
  CHECK_THAT(refusal(manifest, {"projector=free"}), mentions("unbounded X0"));
  CHECK_THAT(refusal(manifest, {"projector.radius=11"}), mentions("beyond the box"));
  CHECK_THAT(refusal(manifest, {"problem=quadratic", "projector=simplex"}),
             mentions("does not declare"));
}

TEST_CASE("mlalm follows its recursion") {
  const bool exact = GENERATE(false, true);
  const Overrides settings{R"(algorithm={"plugin": "mlalm", "batch": 3})",
                           exact ? "algorithm.constraints=exact" : "seed=1", "stop.iterations=16",
                           "projector=free"};
  const host::Assembly assembly(manifest_of(example_problem("qcnp"), settings));
  const std::vector<std::int64_t> sizes{3};
  const std::vector<std::int64_t> value_sizes{exact ? Batch::whole : 3};
  const double eta = 0.05;
  const double beta = 6;
  const auto constraints = [&](const Vector& x, std::uint64_t t) {
    return estimate_at(assembly.estimator(), x, {2 * t + 1, value_sizes});
  };
  const auto direction = [&](const Vector& x, const Vector& multipliers,
                             std::uint64_t t) -> Vector {
    const Matrix sampled = estimate_at(assembly.estimator(), x, {2 * t, sizes}).gradients;
    const Matrix jacobian = (exact ? constraints(x, t).gradients : sampled).rightCols(4);
    return sampled.col(0) +
           jacobian.lazyProduct(
               (multipliers + beta * constraints(x, t).values.tail(4)).cwiseMax(0));
  };
  std::vector<Vector> x{Vector::Zero(6)};
  std::vector<Vector> multipliers{Vector::Zero(4)};
  Vector d = direction(x[0], multipliers[0], 0);
  for (std::uint64_t t = 1; t <= 16; ++t) {
    x.emplace_back(x[t - 1] - eta * d);
    multipliers.emplace_back(
        multipliers[t - 1] +
        0.03 * beta * constraints(x[t], t).values.tail(4).cwiseMax(-multipliers[t - 1] / beta));
    d = direction(x[t], multipliers[t], t) + 0.5 * (d - direction(x[t - 1], multipliers[t - 1], t));
  }
  const auto result = solve(example_problem("qcnp"), settings);
  CHECK((x_of(result) - x[16]).norm() < 1e-10);
  CHECK(result.gradient_evaluations == (exact ? 16 * 26 - 3 : 16 * 12 - 6));
}

TEST_CASE("stoc_ialm follows its recursion") {
  // Without noise d is the exact gradient of the augmented Lagrangian in (x, s).
  const auto result = solve(
      R"({"problem": {"plugin": "quadratic", "objective": {"linear": -3, "square": 1}, "constraints": [{"linear": 1, "constant": -1}]},
      "algorithm": {"plugin": "stoc_ialm", "inner_steps": 20, "dual_step": 0.1}, "stop": {"iterations": 140}})");
  double x = 0;
  double slack = 0;
  double dual = 0;
  for (const double beta : {1, 2, 4}) {
    for (int t = 0; t < 20 * beta; ++t) {
      const double eta = std::cbrt(4.0) / (4 * (1 + beta) * std::cbrt(t + 4.0));
      const double force = dual + beta * (x - 1 + slack);
      x -= eta * (x - 3 + force);
      slack = std::max(slack - eta * force, 0.0);
    }
    dual += std::min(beta, 0.1 / std::abs(x - 1 + slack)) * (x - 1 + slack);
  }
  CHECK_THAT(result.x[0], WithinAbs(x, 1e-10));
  CHECK(counter(result, "beta") == 4);
}

TEST_CASE("With their defaults the baselines bring CINA below 0.25 in 30 passes") {
  const auto file = real_data("yardstick/cases/np-cina.json");
  if (file.empty()) {
    return;
  }
  const std::string name = GENERATE("mlalm", "stoc_ialm");
  CHECK(host::run(host::read_run_manifest(file, Overrides{"algorithm=" + name, "stop.passes=30"}))
            .objective < 0.25);
}

}  // namespace
}  // namespace pmqs::test

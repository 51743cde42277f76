// Every model of the Hessian, lbfgs against the dense formula, and exact against differences.

#include <Eigen/Eigenvalues>

#include "pmqs/residuals.hpp"
#include "support/numerics.hpp"

namespace pmqs::test {
namespace {

VectorView borrowed(const Vector& vector) { return {vector.data(), vector.size()}; }

TEST_CASE(
    "Every Hessian model leads auto to a closed form, in far fewer steps than a gradient method") {
  const std::string name = EACH_PLUGIN("hessian");
  CAPTURE(name);
  // With a condition number of 10,000, a gradient method takes thousands of steps.
  const auto result = solve(R"({"problem": {"plugin": "quadratic", "n": 4,
      "objective": {"square": [1, 10, 100, 10000], "linear": [-1, -10, -100, -10000]}}})",
                            {"hessian=" + name});
  CHECK(result.status == host::Status::converged);
  CHECK((x_of(result) - Vector::Ones(4)).norm() < 1e-4);
  CHECK(result.iterations < 200);
}

TEST_CASE("lbfgs is the dense BFGS update of its diagonal, by the moves that it remembers") {
  constexpr Index size = 6;
  const std::size_t memory = GENERATE(2, 20);
  host::Assembly assembly(
      manifest_of(example_problem("qcnp"), {"hessian.memory=" + std::to_string(memory)}));
  const auto model = assembly.create_hessian();
  Random random(3);
  const Matrix root = normal_matrix(random, size, size);
  const Matrix hessian = root.lazyProduct(root.transpose()) + Matrix::Identity(size, size);
  const Vector x = Vector::Zero(size);
  const HessianPoint point{borrowed(x), {nullptr, 0}, 20, true, true};
  model->reset(point, Vector::Ones(size));
  std::vector<Vector> steps;
  for (int count = 0; count < 5; ++count) {
    const Vector& step = steps.emplace_back(normal_vector(random, size));
    const Vector change = hessian.lazyProduct(step);
    model->update(point, {borrowed(step), borrowed(change), {nullptr, 0}, 0});
  }
  Symmetric diagonal = model->matrix();
  diagonal.rank = 0;
  Matrix expected = dense(diagonal, size);
  for (const Vector& step : std::span(steps).last(std::min(memory, steps.size()))) {
    const Vector assumed = expected.lazyProduct(step);
    const Vector found = hessian.lazyProduct(step);
    expected += found.lazyProduct(found.transpose()) / found.dot(step) -
                assumed.lazyProduct(assumed.transpose()) / assumed.dot(step);
  }
  CHECK((dense(model->matrix(), size) - expected).norm() < 1e-8 * expected.norm());
}

/// A seeded point of a problem, after a round of steering if it has that.
struct CurvedPoint {
  explicit CurvedPoint(const std::string& manifest, const Overrides& settings)
      : assembly(manifest_of(manifest, settings)) {
    if (Steering* steering = assembly.steering()) {
      REQUIRE(steering->steer(x, multipliers, Verdict::converged));
    }
  }

  /// Of the Lagrangian's gradient.
  [[nodiscard]] Matrix differences() {
    const auto gradient_at = [&](const Vector& point) {
      Vector gradient(x.size());
      lagrangian_gradient(estimate_at(assembly.estimator(), point, {0, sizes}).gradients,
                          multipliers, gradient);
      return gradient;
    };
    Matrix found(x.size(), x.size());
    for (Index j = 0; j < x.size(); ++j) {
      const Vector nudge = 1e-5 * Vector::Unit(x.size(), j);
      found.col(j) = (gradient_at(x + nudge) - gradient_at(x - nudge)) / 2e-5;
    }
    return found;
  }

  /// The host's estimate of one block, with its ridge.
  [[nodiscard]] Matrix block(Index number, RowChoice choice) {
    const HessianBlocks form = assembly.estimator().hessian_blocks();
    Matrix blocks(form.size, form.count * form.size);
    const double ridge = assembly.estimator().estimate_hessian(
        x, multipliers, {0, sizes}, choice, {blocks.data(), blocks.rows(), blocks.cols()});
    Matrix found = blocks.middleCols(number * form.size, form.size).selfadjointView<Eigen::Upper>();
    found.diagonal().array() += ridge;
    return found;
  }

  host::Assembly assembly;
  const Shape& shape = assembly.problem().shape;
  std::vector<std::int64_t> sizes = fullest_sizes(shape, 0);
  Random random{5};
  Vector x = 0.3 * normal_vector(random, shape.dimension);
  Vector multipliers = normal_vector(random, shape.constraint_count()).cwiseAbs();
};

TEST_CASE("The host's Hessian blocks are the derivative of the Lagrangian's gradient") {
  const auto [manifest, settings] = GENERATE(table<std::string, Overrides>(
      {{example_problem("neyman_pearson"), {}},
       {example_problem("fairness"), {}},
       {example_branches(300), {}},
       {example_branches(300), {"problem.minimize=false_negative"}},
       {example_branches(300), three_grades},
       {R"({"data": {"label": "grade", "weight": "w"}, "problem": {"plugin": "classifier", "class_weight": "balanced",
           "constraints": [{"rate": "error", "by": "town", "at_most": 0.4}, {"rate": "precision", "class": "b", "at_least": 0.8}]}})",
        {"data.file=" + example_classes()}}}));
  CAPTURE(manifest, settings);
  CurvedPoint point(manifest, settings);
  const Matrix all = point.differences();
  const HessianBlocks form = point.assembly.estimator().hessian_blocks();
  REQUIRE(form.count > 0);
  for (Index k = 0; k < form.count; ++k) {
    const Matrix expected = all.block(k * form.size, k * form.size, form.size, form.size);
    CHECK((point.block(k, {0, 1000, 1}) - expected).norm() < 1e-6 * expected.norm());
  }
}

TEST_CASE("A Hessian of some rows has no bias, and keeps the one row of a rare level") {
  CurvedPoint point(example_branches(3000), {"problem.l2=0", R"(data.scale=["standardize"])"});
  const Index rare =
      std::ranges::find(point.assembly.names(), "branch=b60") - point.assembly.names().begin();
  point.x[rare] = 0.15;  // which flattens that row's loss
  const Matrix expected = point.block(0, {0, 3000, 0});
  constexpr int draws = 100;
  Matrix mean = Matrix::Zero(expected.rows(), expected.cols());
  for (std::uint64_t draw = 0; draw < draws; ++draw) {
    const Matrix found = point.block(0, {draw, 600, 0});
    REQUIRE((found - expected).norm() > 0.1 * expected.norm());
    REQUIRE_THAT(found(rare, rare), WithinRel(expected(rare, rare), 0.2));
    mean += found / draws;
  }
  CHECK((mean - expected).norm() < 0.05 * expected.norm());
}

TEST_CASE("exact is the Hessian if that is positive definite, and else lies above it") {
  const std::string problem = GENERATE("qcnp", "fairness");
  const double price = GENERATE(0, 30);
  CAPTURE(problem, price);
  CurvedPoint point(example_problem(problem), {"hessian=exact"});
  point.multipliers *= price;
  const Matrix expected = point.differences();
  const auto model = point.assembly.create_hessian();
  model->reset({borrowed(point.x), borrowed(point.multipliers), 1000, true, true},
               Vector::Constant(point.x.size(), 1e-7));
  const Matrix found = dense(model->matrix(), point.x.size());
  const auto least = [](const Matrix& matrix) {
    return Eigen::SelfAdjointEigenSolver<Matrix>(matrix).eigenvalues()[0];
  };
  CHECK(least(found) > 0);
  CHECK(least(found - expected) > -1e-5 * expected.norm());
  CHECK(((found - expected).norm() < 1e-5 * expected.norm()) == (least(expected) > 0));
}

TEST_CASE(
    "The factor of exact is that of its matrix, which meets the last move's secant equation") {
  CurvedPoint point(example_branches(300), three_grades);
  const Index size = point.x.size();
  const HessianPoint here{borrowed(point.x), borrowed(point.multipliers), 300, true, true};
  const auto model = point.assembly.create_hessian();
  model->reset(here, Vector::Ones(size));
  Vector step;
  Vector change;
  for (int count = 0; count < 3; ++count) {
    step = normal_vector(point.random, size);
    change = step.cwiseProduct(Vector::LinSpaced(size, 1, 3));
    model->update(here, {borrowed(step), borrowed(change), {nullptr, 0}, 0});
  }
  const Matrix matrix = dense(model->matrix(), size);
  CHECK((matrix * step - change).norm() < 1e-8 * change.norm());
  Matrix inverse = Matrix::Identity(size, size);
  model->whiten({inverse.data(), size, size});
  for (Index j = 0; j < size; ++j) {
    model->unwhiten(inverse.col(j));
  }
  CHECK(matrix.lazyProduct(inverse).isIdentity(1e-8));
}

TEST_CASE("exact reaches the answer of lbfgs in fewer passes") {
  const std::string manifest = example_problem(GENERATE("neyman_pearson", "fairness", "qcnp"));
  const auto secant = solve(manifest, {"hessian=lbfgs"});
  const auto newton = solve(manifest, {"hessian=exact"});
  CHECK(newton.status == host::Status::converged);
  CHECK_THAT(newton.objective, WithinAbs(secant.objective, 1e-5));
  CHECK(newton.gradient_evaluations < secant.gradient_evaluations);
}

TEST_CASE("exact is the default where its Hessians are cheap and its factor can be used") {
  const auto [rows, settings, expected] = GENERATE(table<int, Overrides, std::string>(
      {{1000, {}, "exact"},
       {1000, three_grades, "exact"},
       {120, {}, "lbfgs"},
       {1000, {"problem.hidden=2"}, "lbfgs"},
       {1000, {R"(projector={"plugin": "box", "radius": 9})"}, "lbfgs"},
       {1000, {"curvature=weak_convexity"}, "lbfgs"}}));
  CAPTURE(rows, settings);
  host::Assembly assembly(manifest_of(example_branches(rows), settings));
  CHECK(assembly.configuration().lineup().at("hessian")->name == expected);
}

TEST_CASE("exact refuses a problem without Hessians, and one that is too large") {
  CHECK_THROWS_WITH(solve(example_problem("classifier"), {"hessian=exact", "problem.hidden=2"}),
                    mentions("gives its Hessians"));
  CHECK_THROWS_WITH(solve(R"({"problem": {"plugin": "quadratic", "n": 2001}, "hessian": "exact"})"),
                    mentions("2001 variables") && mentions("lbfgs"));
}

}  // namespace
}  // namespace pmqs::test

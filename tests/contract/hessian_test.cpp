// Every model of the Hessian, lbfgs against the dense formula, and exact against differences.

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

TEST_CASE(
    "exact is the derivative of the Lagrangian's gradient, with its eigenvalues made positive") {
  const std::string problem = GENERATE("qcnp", "neyman_pearson", "fairness");
  CAPTURE(problem);
  host::Assembly assembly(manifest_of(example_problem(problem), {"hessian=exact"}));
  const Shape& shape = assembly.problem().shape;
  const Index size = shape.dimension;
  Random random(5);
  const Vector x = normal_vector(random, size);
  const Vector multipliers = normal_vector(random, shape.constraint_count()).cwiseAbs();
  const auto sizes = fullest_sizes(shape, 0);
  const auto gradient_at = [&](const Vector& point) {
    EvaluationBuffer at(shape);
    assembly.estimator().estimate(point, {0, sizes}, at.view());
    Vector gradient(size);
    lagrangian_gradient(at.gradients, multipliers, gradient);
    return gradient;
  };
  Matrix expected(size, size);
  for (Index j = 0; j < size; ++j) {
    const Vector nudge = 1e-5 * Vector::Unit(size, j);
    expected.col(j) = (gradient_at(x + nudge) - gradient_at(x - nudge)) / 2e-5;
  }
  const auto model = assembly.create_hessian();
  model->reset({borrowed(x), borrowed(multipliers), 1000, true, true}, Vector::Ones(size));
  const Matrix found = dense(model->matrix(), size) - Matrix::Identity(size, size);
  const Matrix square = expected.lazyProduct(expected);
  CHECK((found.lazyProduct(found) - square).norm() < 1e-6 * square.norm());
  CHECK(found.diagonal().minCoeff() > 0);
}

TEST_CASE("exact reaches the answer of lbfgs in fewer passes") {
  const std::string manifest = example_problem(GENERATE("neyman_pearson", "fairness", "qcnp"));
  const auto secant = solve(manifest);
  const auto newton = solve(manifest, {"hessian=exact"});
  CHECK(newton.status == host::Status::converged);
  CHECK_THAT(newton.objective, WithinAbs(secant.objective, 1e-5));
  CHECK(newton.gradient_evaluations < secant.gradient_evaluations);
}

TEST_CASE("exact refuses a problem without Hessians, and one that is too large") {
  CHECK_THROWS_WITH(solve(example_problem("classifier"), {"hessian=exact"}),
                    mentions("gives its Hessians"));
  CHECK_THROWS_WITH(solve(R"({"problem": {"plugin": "quadratic", "n": 2001}, "hessian": "exact"})"),
                    mentions("2001 variables") && mentions("lbfgs"));
}

}  // namespace
}  // namespace pmqs::test

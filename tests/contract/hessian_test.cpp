// Every model of the Hessian, and lbfgs against the dense formula.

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

}  // namespace
}  // namespace pmqs::test

// The SDK's fast paths against plain arithmetic.

#include <cmath>
#include <functional>

#include "host/data/lent_data.hpp"
#include "pmqs/loss.hpp"
#include "support/numerics.hpp"

namespace pmqs::test {
namespace {

TEST_CASE("Wide loops agree with Eigen at every length") {
  Random random(1);
  for (const Index size : {0, 1, 63, 64, 65, 95, 96, 785}) {
    CAPTURE(size);
    Vector left = normal_vector(random, size);
    const Vector right = normal_vector(random, size);
    CHECK_THAT(dot(left, right), WithinAbs(left.dot(right), 1e-12));
    const Vector expected = left - 3 * right;
    wide_assign(left, left - 3 * right);
    CHECK((left - expected).norm() < 1e-13);
    CHECK(all_finite(left));
    for (Index j = 0; j < size; ++j) {
      const double kept = std::exchange(left[j], j % 2 == 0 ? infinity : std::nan(""));
      REQUIRE_FALSE(all_finite(left));
      left[j] = kept;
    }
  }
}

TEST_CASE("A loss carries the derivatives of its formula") {
  const host::Assembly assembly(manifest_of(example_problem("neyman_pearson")));
  const Loss u{.value = PerRow::LinSpaced(-3, 3.5),
               .slope = PerRow::Ones(),
               .kernels = assembly.problem().data};
  const auto check = [&](const Loss& found, const std::function<double(double)>& formula) {
    constexpr double step = 1e-4;
    for (Index k = 0; k < pack_size; ++k) {
      const double above = formula(u.value[k] + step);
      const double here = formula(u.value[k]);
      const double below = formula(u.value[k] - step);
      CHECK_THAT(found.value[k], WithinAbs(here, 1e-13));
      CHECK_THAT(found.slope[k], WithinAbs((above - below) / (2 * step), 1e-6));
      CHECK_THAT(found.curvature[k], WithinAbs((above - 2 * here + below) / (step * step), 1e-5));
    }
  };
  check(sigmoid(2 * u - 1), [](double v) { return 1 / (1 + std::exp(1 - 2 * v)); });
  check(softplus(-u), [](double v) { return std::log1p(std::exp(-v)); });
  check(log(1 + u * u) / 2, [](double v) { return std::log(1 + v * v) / 2; });
  check(log1p(exp(u) - 0.5), [](double v) { return std::log(0.5 + std::exp(v)); });
  check(u / (5 - u) + hinge(u), [](double v) { return v / (5 - v) + std::max(v, 0.0); });
  check(u - exp(Loss{}), [](double v) { return v - 1; });

  const Loss far = 1e3 * u;
  CHECK((softplus(far).value - far.value.max(0)).abs().maxCoeff() < 1e-12);
  CHECK(sigmoid(far).curvature.allFinite());
}

TEST_CASE("Every problem's remainders are what its linear model misses") {
  const std::string name = EACH_PLUGIN("problem");
  CAPTURE(name);
  const host::Assembly assembly(manifest_of(example_problem(name)));
  Estimator& estimator = assembly.estimator();
  const Shape& shape = estimator.shape();
  Random random(1);
  for (const std::int64_t size : {1, 16, 37}) {
    const std::vector<std::int64_t> sizes(shape.strata.size(), size);
    const Batch batch{static_cast<std::uint64_t>(size), sizes};
    const Vector x = normal_vector(random, shape.dimension);
    const Vector anchor = normal_vector(random, shape.dimension);
    EvaluationBuffer found(shape);
    const std::int64_t before = estimator.evaluations();
    estimator.estimate_remainders(x, anchor, batch, found.view());
    CHECK(estimator.evaluations() - before == 2 * size * std::ssize(sizes));
    const EvaluationBuffer here = estimate_at(estimator, x, batch);
    const EvaluationBuffer there = estimate_at(estimator, anchor, batch);
    const Vector linear = there.values + there.gradients.transpose().lazyProduct(x - anchor);
    CHECK((found.values - (here.values - linear)).norm() < 1e-12);
    CHECK((found.gradients - (here.gradients - there.gradients)).norm() < 1e-12);
  }
}

TEST_CASE("Drawing ahead does not change a batch") {
  const auto manifest = manifest_of(example_problem("neyman_pearson"));
  const host::Assembly in_order(manifest);
  const Vector x = Vector::Ones(in_order.problem().shape.dimension);
  std::uint64_t turn = 0;
  for (const std::uint64_t draw : {0, 1, 1, 2, 3, 7, 8, 2}) {
    const std::vector<std::int64_t> sizes{++turn % 3 == 0 ? 100 : 5, 9};
    const host::Assembly fresh(manifest);
    CHECK(estimate_at(in_order.estimator(), x, {draw, sizes}).gradients ==
          estimate_at(fresh.estimator(), x, {draw, sizes}).gradients);
  }
}

}  // namespace
}  // namespace pmqs::test

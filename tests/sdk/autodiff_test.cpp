// Automatic differentiation in both modes, against central differences and Eigen's own.

#include "pmqs/autodiff.hpp"
#include "support/catch.hpp"

namespace pmqs::test {
namespace {

/// Uses every operation, shares terms between its functions, and leaves an infinite slope unused.
template <int width>
struct Medley : AutodiffOracle<Medley<width>, width> {
  using Base = AutodiffOracle<Medley, width>;
  using Number = Base::Number;
  using Numbers = Base::Numbers;

  explicit Medley(Index size)
      : Base({.dimension = size,
              .constraints = {{"a"}, {"b"}, {"c"}, {"d"}},
              .strata = {Stratum::stream("noise")}}) {}

  void terms(const auto& x, Sample sample, auto& values) const {
    const Index last = x.size() - 1;
    const Matrix mixing = Matrix::NullaryExpr(2, x.size(), [&] { return sample.random.normal(); });
    const Numbers hidden = (mixing * x).array().tanh();
    Number partial = 0;
    for (Index j = 0; j < last; ++j) {
      partial += (j + 1.0) * x[j];
    }
    Number total = partial;
    total += x[last] * x[last];
    total -= partial / 3;
    total *= hidden[0];
    total /= 2 + x.squaredNorm();
    [[maybe_unused]] const Number unused = sqrt(x[0] - x[0].value()) + x[1];
    const Number cube(std::pow(x[1].value(), 3),
                      3 * x[1].value() * x[1].value() * x[1].derivatives());

    values[0] =
        total + log(1 + exp(-hidden[1])) + cube + x.norm() + x.dot(mixing.row(0).transpose());
    values[1] = sin(x[0]) * cos(x[1]) + tan(x[2]) + asin(x[0]) - acos(x[last]) + partial;
    values[2] = sinh(x[0]) / cosh(x[1]) + atan2(x[0], x[2]) + pow(x[last], 2.5) + 2 / sqrt(x[2]) +
                abs(-x[1]) + abs2(x[0]) + max(x[0], x[1]) + min(x[2], 0.9) + max(2.0, x[0]) +
                x.array().square().exp().sum() + x.maxCoeff();
    values[3] = x[0] < x[1] && x[0] > 0 ? x[last] : Number(1);
    values[4] = 7;
  }
};

template <int width>
EvaluationBuffer medley_at(const Vector& x) {
  const Medley<width> problem(x.size());
  const std::array<std::uint64_t, 3> samples{5, 6, 7};
  EvaluationBuffer sum(problem.shape());
  problem.add_samples(x, 0, samples, 0.5, sum.view());
  return sum;
}

TEST_CASE("Automatic gradients agree with central differences and with Eigen's") {
  const Index size = GENERATE(3, 8, 9, 300);
  const Vector x = Vector::LinSpaced(size, 0.1, 0.7) / (size < 100 ? 1 : 30);
  const EvaluationBuffer found = medley_at<0>(x);
  const EvaluationBuffer by_eigen = medley_at<8>(x);
  CHECK(found.values.isApprox(by_eigen.values, 1e-14));
  CHECK(found.gradients.isApprox(by_eigen.gradients, 1e-13));
  for (const Index j : {Index{0}, Index{1}, Index{2}, size - 1}) {
    const Vector step = 1e-7 * Vector::Unit(size, j);
    const Vector slopes = (medley_at<0>(x + step).values - medley_at<0>(x - step).values) / 2e-7;
    CHECK(found.gradients.row(j).transpose().isApprox(slopes, 1e-5));
  }
}

TEST_CASE("One backward sweep gives the gradient of a weighted sum") {
  const Index size = GENERATE(3, 20);
  const Vector x = Vector::LinSpaced(size, 0.1, 0.7);
  const Medley<0> problem(size);
  const Vector weights{{2, 0, -1, 0.5, 3}};
  const std::array<std::uint64_t, 3> samples{5, 6, 7};
  EvaluationBuffer sum(problem.shape(), 1);
  problem.add_weighted_samples(x, 0, samples, 0.5, Weighting(weights), sum.view());
  const EvaluationBuffer each = medley_at<8>(x);
  CHECK(sum.values.isApprox(each.values, 1e-14));
  CHECK(sum.gradients.isApprox(each.gradients.lazyProduct(weights), 1e-13));
}

}  // namespace
}  // namespace pmqs::test

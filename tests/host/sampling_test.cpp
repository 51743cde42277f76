#include <array>
#include <cmath>
#include <set>

#include "support/numerics.hpp"

namespace pmqs::test {
namespace {

using host::Channel;
using host::Sampler;

TEST_CASE("The sampler is Philox4x64-10") {
  std::array<std::uint64_t, 4> words{};
  Sampler{0, Channel::algorithm}.fill(0, 0, 0, 0, words);
  // The generator's published answer for a zero counter and key.
  CHECK(words == std::array<std::uint64_t, 4>{0x16554d9eca36314c, 0xdb20fe9d672d0fdc,
                                              0xd7e772cee186176b, 0x7e68b68aec7ba23b});
}

TEST_CASE("Any part of a batch can be drawn again, and other batches differ") {
  const auto draw = [](Sampler sampler, std::uint64_t number, std::uint64_t stratum,
                       std::uint64_t first) {
    std::vector<std::uint64_t> samples(11 - first);
    sampler.fill(number, stratum, first, 0, samples);
    return samples;
  };
  const Sampler sampler{1, Channel::algorithm};
  const auto whole = draw(sampler, 5, 0, 0);
  CHECK(draw(sampler, 5, 0, 3) == std::vector(whole.begin() + 3, whole.end()));
  std::set<std::uint64_t> distinct;
  for (const auto& batch :
       {whole, draw(sampler, 6, 0, 0), draw(sampler, 5, 1, 0),
        draw({2, Channel::algorithm}, 5, 0, 0), draw({1, Channel::metrics}, 5, 0, 0)}) {
    distinct.insert(batch.begin(), batch.end());
  }
  CHECK(distinct.size() == 55);
}

TEST_CASE("Samples of a finite stratum are uniform") {
  std::vector<std::uint64_t> samples(70000);
  Sampler{1, Channel::algorithm}.fill(0, 0, 0, 7, samples);
  double chi_square = 0;
  for (std::uint64_t index = 0; index < 7; ++index) {
    chi_square += std::pow(std::ranges::count(samples, index) - 10000, 2) / 10000;
  }
  CHECK(chi_square < 22.46);  // the 0.999 quantile for 6 degrees of freedom
}

TEST_CASE("Shuffled samples hold each index once in a pass, in a new order each time") {
  const std::uint64_t population = GENERATE(1, 2, 17, 64, 1000);
  const Sampler sampler{1, Channel::algorithm};
  std::vector<std::uint64_t> samples(2 * population);
  sampler.fill_shuffled(0, 0, population, samples);
  const auto middle = samples.begin() + static_cast<std::ptrdiff_t>(population);
  CHECK(std::set(samples.begin(), middle).size() == population);
  CHECK(std::set(middle, samples.end()).size() == population);
  CHECK(std::ranges::max(samples) == population - 1);
  CHECK((population < 17 || !std::equal(samples.begin(), middle, middle)));

  std::vector<std::uint64_t> rest(samples.size() - 1);
  sampler.fill_shuffled(0, 1, population, rest);
  CHECK(rest == std::vector(samples.begin() + 1, samples.end()));
}

TEST_CASE("Shuffled batches of sorted rows vary as random ones do") {
  constexpr int batch = 50;
  std::vector<std::uint64_t> samples(100000);
  Sampler{1, Channel::algorithm}.fill_shuffled(0, 0, samples.size(), samples);
  double chi_square = 0;
  for (auto first = samples.begin(); first != samples.end(); first += batch) {
    const auto low =
        std::count_if(first, first + batch, [](std::uint64_t row) { return row < 50000; });
    chi_square += std::pow(low - batch / 2, 2) / (batch / 4.0);
  }
  CHECK_THAT(chi_square, WithinAbs(2000, 3.3 * std::sqrt(4000)));  // holds with probability 0.999
}

TEST_CASE("Weighted gradients are the weighted sums of the gradients, given or derived") {
  const std::string problem = EACH_PLUGIN("problem");
  CAPTURE(problem);
  const host::Assembly assembly(manifest_of(example_problem(problem)));
  const Shape& shape = assembly.problem().shape;
  Random random(2);
  const Vector x = projected(assembly.projector(), normal_vector(random, shape.dimension));
  const Matrix weights = normal_matrix(random, shape.function_count(), 2);
  const std::vector<std::int64_t> sizes(shape.strata.size(), 30);
  const EvaluationBuffer each = estimate_at(assembly.estimator(), x, {4, sizes});
  EvaluationBuffer sums(shape, 2);
  assembly.estimator().estimate_weighted(x, {4, sizes}, Weighting(weights), sums.view());
  CHECK(sums.values.isApprox(each.values, 1e-12));
  CHECK(sums.gradients.isApprox(each.gradients.lazyProduct(weights), 1e-12));
}

constexpr const char* noisy =
    R"({"problem": {"plugin": "quadratic", "n": 3, "noise": 1, "samples": 100000,
    "objective": {"square": 2}, "constraints": [{"linear": 1}]}, "algorithm": {"schedule": "practical"}})";

TEST_CASE("An exact pass takes each sample once, with the same bits on any number of threads") {
  const std::vector<std::int64_t> whole{Batch::whole};
  const Vector x = Vector::Ones(3);
  const host::Assembly alone(manifest_of(noisy), {.threads = 1});
  const EvaluationBuffer exact = estimate_at(alone.estimator(), x, {0, whole});
  CHECK((exact.values - Eigen::Vector2d(3, 3)).norm() < 1e-12);
  CHECK(alone.estimator().evaluations() == 100000);
  for (const int threads : {2, 5}) {
    const host::Assembly together(manifest_of(noisy), {.threads = threads});
    const EvaluationBuffer again = estimate_at(together.estimator(), x, {0, whole});
    CHECK((again.values == exact.values && again.gradients == exact.gradients));
  }
}

TEST_CASE("Batches of rows are unbiased") {
  const host::Assembly assembly(manifest_of(example_problem("neyman_pearson")));
  const Vector x = Vector::Constant(assembly.settings().dimension, 0.5);
  const EvaluationBuffer exact =
      estimate_at(assembly.estimator(), x, {0, std::vector<std::int64_t>(2, Batch::whole)});
  const EvaluationBuffer sampled =
      estimate_at(assembly.estimator(), x, {0, std::vector<std::int64_t>(2, 1000000)});
  CHECK((sampled.values - exact.values).norm() < 2e-3);  // each has a standard error below 5e-4
}

TEST_CASE("A stream's result is an estimate with standard errors") {
  const auto result = solve(noisy, {"problem.samples=-1", "stop.iterations=100"});
  const Vector x = x_of(result);
  const double expected_error = std::sqrt((1 + x.squaredNorm()) / (64 * 4096));
  CHECK_FALSE(result.exact);
  CHECK_THAT(result.objective_standard_error, WithinRel(expected_error, 0.3));
  CHECK_THAT(result.objective, WithinAbs(x.squaredNorm(), 4 * expected_error));
  CHECK_THAT(result.constraints[0].value, WithinAbs(x.sum(), 4 * expected_error));
  CHECK_THAT(refusal(noisy, {"problem.samples=-1", "stop.passes=3"}), mentions("stop.iterations"));
}

TEST_CASE("The trace is spaced as asked, and stays bounded") {
  const std::string manifest =
      R"({"problem": {"plugin": "quadratic", "objective": {"linear": 1}}, "algorithm": {"schedule": "constant"}})";
  CHECK(column(solve(manifest, {"stop.iterations=10", "trace.every=4"}), "objective") ==
        std::vector<double>{0, -4, -8, -10});
  CHECK(solve(manifest, {"stop.iterations=1000", "trace.rows=50"}).trace.rows.size() == 51);
  const auto steps =
      column(solve(manifest, {"stop.iterations=50001", "trace.every=1"}), "iteration");
  CHECK(steps.size() <= 20001);
  CHECK(steps.back() == 50001);
  CHECK(steps[steps.size() - 2] == (steps.size() - 2) * steps[1]);
}

}  // namespace
}  // namespace pmqs::test

#include "support/numerics.hpp"

namespace pmqs::test {

TEST_CASE("QCNP's sum over a batch is that of its samples taken one by one") {
  const host::Assembly assembly(manifest_of(example_problem("qcnp"), {"problem.N=12"}));
  const Oracle& oracle = *assembly.problem().oracle;
  const Shape& shape = assembly.problem().shape;
  // Two runs begin alike, and one comes twice.
  const std::vector<std::vector<std::uint64_t>> batches{
      {2, 3, 4, 5}, {2, 3, 4, 5, 6, 7}, {2, 3, 4, 5}, {2, 4, 3, 5}, {9, 0, 0, 11, 4, 7, 1}};
  Random random(6);
  for (const auto& batch : batches) {
    const Vector x = normal_vector(random, shape.dimension);
    EvaluationBuffer together(shape);
    EvaluationBuffer singly(shape);
    oracle.add_samples(x, 0, batch, 0.25, together.view());
    for (const std::uint64_t& sample : batch) {
      oracle.add_samples(x, 0, {&sample, 1}, 0.25, singly.view());
    }
    CHECK((together.values - singly.values).norm() < 1e-12);
    CHECK((together.gradients - singly.gradients).norm() < 1e-12);
  }
}

}  // namespace pmqs::test

// Every solver, on seeded subproblems, against the optimality conditions written out densely.

#include <cmath>

#include "support/numerics.hpp"

namespace pmqs::test {
namespace {

constexpr Index dimension = 6;

enum class Structure : std::uint8_t {
  zero,
  scalar,
  diagonal,
  low_rank_objective,
  low_rank,
  products
};

/// Owns a subproblem whose H(μ) stays positive definite for the multipliers that it meets.
class RandomSubproblem {
 public:
  RandomSubproblem(Random& random, Projector& projector, Index count, Structure structure,
                   double penalty)
      : projector_(projector),
        center_(projected(projector, normal_vector(random, dimension))),
        gradients_(normal_matrix(random, dimension, 1 + count)),
        values_(normal_vector(random, count).array() - 1),
        multipliers_(normal_vector(random, count).cwiseMax(0)),
        penalties_(penalty * normal_vector(random, count).array().exp()),
        equality_(count, 0),
        sums_(1 + count, SymmetricSum(dimension)) {
    // Some point of X0 meets the linear constraints, so a large σ gives moderate multipliers.
    const Vector inside = projected(projector, normal_vector(random, dimension)) - center_;
    values_ = values_.cwiseMin(-gradients_.rightCols(count).transpose().lazyProduct(inside));
    if (count > 2) {
      equality_[2] = 1;
      values_[2] = -gradients_.col(3).dot(inside);
    }
    for (Index i = 0; i <= count; ++i) {
      fill(random, sums_[i], structure, i);
      matrices_.push_back(sums_[i].view());
    }
    if (structure == Structure::products) {
      matrices_[0].product_norm = 1;
      matrices_[0].add_product = [](void*, pmqs_vector v, double scale, pmqs_buffer sum,
                                    const pmqs_sink*) -> pmqs_status {
        bridge::from_c(sum) += scale * bridge::from_c(v).reverse();
        return PMQS_OK;
      };
    }
  }

  [[nodiscard]] Subproblem view() const {
    const auto of = [](const Vector& vector) { return VectorView(vector.data(), vector.size()); };
    return {projector_,
            of(center_),
            of(values_),
            {gradients_.data(), dimension, gradients_.cols()},
            matrices_,
            of(multipliers_),
            of(penalties_),
            equality_,
            2};
  }

 private:
  static void fill(Random& random, SymmetricSum& sum, Structure structure, Index function) {
    const double bend = function == 0 ? 1 : -1e-3;
    if (structure == Structure::scalar) {
      sum.add_identity(bend * random.uniform());
    } else if (structure == Structure::diagonal) {
      sum.add_diagonal(bend, normal_vector(random, dimension).cwiseAbs());
    } else if (structure == Structure::low_rank ||
               (structure == Structure::low_rank_objective && function == 0)) {
      for (const double weight : {-0.9, 8.0, -0.9}) {
        sum.add_outer(bend * weight, normal_vector(random, dimension).normalized());
      }
    }
  }

  Projector& projector_;
  Vector center_;
  Matrix gradients_;
  Vector values_;
  Vector multipliers_;
  Vector penalties_;
  std::vector<std::uint8_t> equality_;
  std::vector<SymmetricSum> sums_;
  std::vector<Symmetric> matrices_;
};

void check_solution(const host::Assembly& assembly, const Subproblem& subproblem) {
  const Index count = subproblem.multipliers.size();
  Vector x(dimension);
  Vector multipliers(count);
  REQUIRE(assembly.solver().solve(subproblem, x, multipliers).converged);

  const Vector step = x - subproblem.center;
  Vector gradient = subproblem.gradients.col(0) + subproblem.proximal_weight * step +
                    dense(subproblem.curvatures[0], dimension).lazyProduct(step);
  for (Index i = 0; i < count; ++i) {
    const Vector bent = dense(subproblem.curvatures[i + 1], dimension).lazyProduct(step);
    const double model =
        subproblem.constraint_values[i] + (subproblem.gradients.col(i + 1) + bent / 2).dot(step);
    const double shifted = subproblem.multipliers[i] + subproblem.penalties[i] * model;
    REQUIRE_THAT(multipliers[i],
                 WithinAbs(subproblem.equality[i] != 0 ? shifted : std::max(shifted, 0.0),
                           1e-7 * (1 + subproblem.penalties[i])));
    gradient += multipliers[i] * (subproblem.gradients.col(i + 1) + bent);
  }
  REQUIRE((projected(assembly.projector(), x - gradient) - x).norm() < 1e-7);
}

TEST_CASE("Every solver meets the optimality conditions wherever its manifest admits it") {
  const std::string name = EACH_PLUGIN("solver");
  const std::string projector = EACH_PLUGIN("projector");
  host::Assembly assembly(
      manifest_of(example_problem("qcnp"), {"solver=" + name, example_projector(projector)}));
  const auto admits = [&](const std::string& capability) {
    host::PluginInfo curvature;
    curvature.provides = {capability};
    host::Lineup lineup = assembly.configuration().lineup();
    lineup["curvature"] = &curvature;
    try {
      require_fit(*lineup["solver"], lineup);
      return true;
    } catch (const InputError&) {
      return false;
    }
  };
  const std::map<Structure, bool> structures{
      {Structure::zero, true},
      {Structure::scalar, true},
      {Structure::diagonal, admits("curvature.diagonal")},
      {Structure::low_rank_objective,
       provides(assembly.configuration().lineup(), "solver.low_rank_objective")},
      {Structure::low_rank, admits("curvature.low_rank")},
      {Structure::products, admits("curvature.products")}};

  Random random(4);
  for (const auto& [structure, admitted] : structures) {
    for (int trial = 0; admitted && trial < 40; ++trial) {
      const Index count = trial == 0 ? 500 : trial % 12;
      const double penalty = trial == 0 ? 1e-2 : std::pow(10, random.uniform(-3, 3));
      const int structure_number = static_cast<int>(structure);
      CAPTURE(name, projector, structure_number, trial, penalty);
      check_solution(
          assembly,
          RandomSubproblem(random, assembly.projector(), count, structure, penalty).view());
    }
  }
}

TEST_CASE("dual_newton takes one step on a quadratic with more equalities than variables") {
  host::Assembly assembly(
      manifest_of(example_problem("qcnp"), {"solver=dual_newton", "projector=free"}));
  Random random(5);
  constexpr Index count = 301;
  const RandomSubproblem owner(random, assembly.projector(), count, Structure::zero, 1e-2);
  Subproblem subproblem = owner.view();
  const std::vector<std::uint8_t> equality(count, 1);
  subproblem.equality = equality;
  std::vector<Symmetric> curvatures(1 + count);
  const Vector diagonal = normal_vector(random, dimension).cwiseAbs();
  curvatures[0].diagonal = diagonal.data();
  subproblem.curvatures = curvatures;
  check_solution(assembly, subproblem);
  Vector x(dimension);
  Vector multipliers(count);
  CHECK(assembly.solver().solve(subproblem, x, multipliers).iterations == 1);
}

}  // namespace
}  // namespace pmqs::test

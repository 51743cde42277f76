// Every solver, on seeded subproblems, against the optimality conditions written out densely.

#include <fmt/format.h>

#include <algorithm>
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

/// The factors on x, on the objective and on each constraint.
struct Units {
  double x;
  double objective;
  Vector constraints;
};

/// Owns a subproblem whose H(μ) stays positive definite for the multipliers that it meets.
class RandomSubproblem {
 public:
  RandomSubproblem(Random& random, Projector& projector, Index count, Structure structure,
                   double penalty)
      : projector_(&projector),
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

  /// Restates it in other units, with `domain` as X0 in them. The minimiser is multiplied by
  /// `units.x`, and a multiplier by the objective's unit over its constraint's.
  void convert(const Units& units, Projector& domain) {
    projector_ = &domain;
    center_ = projected(domain, units.x * center_);
    values_.array() *= units.constraints.array();
    multipliers_.array() *= units.objective / units.constraints.array();
    penalties_.array() *= units.objective / units.constraints.array().square();
    proximal_weight_ *= units.objective / (units.x * units.x);
    for (Index i = 0; i < gradients_.cols(); ++i) {
      const double slope = (i == 0 ? units.objective : units.constraints[i - 1]) / units.x;
      gradients_.col(i) *= slope;
      SymmetricSum converted(dimension);
      converted.add(slope / units.x, matrices_[i]);
      sums_[i] = std::move(converted);
      matrices_[i] = sums_[i].view();
    }
  }

  [[nodiscard]] Subproblem view() const {
    const auto of = [](const Vector& vector) { return VectorView(vector.data(), vector.size()); };
    return {*projector_,     of(center_),
            of(values_),     {gradients_.data(), dimension, gradients_.cols()},
            matrices_,       of(multipliers_),
            of(penalties_),  equality_,
            proximal_weight_};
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

  Projector* projector_;
  Vector center_;
  Matrix gradients_;
  Vector values_;
  Vector multipliers_;
  Vector penalties_;
  std::vector<std::uint8_t> equality_;
  std::vector<SymmetricSum> sums_;
  std::vector<Symmetric> matrices_;
  double proximal_weight_ = 2;
};

std::vector<Structure> admitted_structures(host::Assembly& assembly) {
  const host::Lineup& lineup = assembly.configuration().lineup();
  std::vector<Structure> structures{Structure::zero, Structure::scalar};
  for (const auto& [structure, admitted] :
       {std::pair{Structure::diagonal, solver_admits(lineup, "curvature.diagonal")},
        {Structure::low_rank_objective, provides(lineup, "solver.low_rank_objective")},
        {Structure::low_rank, solver_admits(lineup, "curvature.low_rank")},
        {Structure::products, solver_admits(lineup, "curvature.products")}}) {
    if (admitted) {
      structures.push_back(structure);
    }
  }
  return structures;
}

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
  Random random(4);
  for (const Structure structure : admitted_structures(assembly)) {
    for (int trial = 0; trial < 40; ++trial) {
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

/// For a solver, and a set whose lengths are all `unit`.
host::RunManifest manifest_in_unit(const std::string& solver, const std::string& name,
                                   double unit) {
  const std::map<std::string, std::string> options{
      {"box", R"(, "lower": [-U, -U, null, 0, U, -U], "upper": [U, 0, U, null, U, U])"},
      {"polyhedron", R"(, "lower": -U, "row_lower": [U, null, -U], "row_upper": [U, 0, U],
                          "matrix": [[1, 1, 1, 0, 0, 0], [0, 0, 1, -2, 0, 0], [1, 0, 0, 1, 1, -1]])"},
      {"ball", R"(, "radius": U)"},
      {"l1_ball", R"(, "radius": U)"},
      {"simplex", R"(, "total": U)"},
      {"product", R"(, "blocks": [{"size": 3, "projector": {"plugin": "simplex", "total": U}},
                                  {"projector": {"plugin": "ball", "radius": U}}])"}};
  std::string setting = R"(projector={"plugin": ")" + name + '"';
  for (const char letter : options.contains(name) ? options.at(name) : "") {
    setting += letter == 'U' ? fmt::format("{}", unit) : std::string(1, letter);
  }
  return manifest_of(example_problem("qcnp"), {"solver=" + solver, setting + "}"});
}

/// From 1e-8 to 1e8, with each end drawn a quarter of the time.
double draw_unit(Random& random) {
  return std::pow(10, std::clamp(random.uniform(-16, 16), -8.0, 8.0));
}

struct Answer {
  Vector x;
  Vector multipliers;
};

Answer answer_of(const host::Assembly& assembly, const Subproblem& subproblem) {
  Answer answer;
  answer.x.resize(dimension);
  answer.multipliers.resize(subproblem.multipliers.size());
  REQUIRE(assembly.solver().solve(subproblem, answer.x, answer.multipliers).converged);
  return answer;
}

/// `found` is in `units`. The bounds are those of `check_solution`.
void check_same(const Answer& expected, const Answer& found, const Units& units,
                const Vector& penalties) {
  REQUIRE((found.x / units.x - expected.x).norm() < 1e-7);
  for (Index i = 0; i < penalties.size(); ++i) {
    REQUIRE_THAT(found.multipliers[i] * units.constraints[i] / units.objective,
                 WithinAbs(expected.multipliers[i], 1e-7 * (1 + penalties[i])));
  }
}

TEST_CASE("apg and dual_newton agree in any units from 1e-8 to 1e8") {
  const std::string projector = EACH_PLUGIN("projector");
  const host::Assembly apg(manifest_in_unit("apg", projector, 1));
  Random random(6);
  for (const double x_unit : {1e-8, 3e-3, 7e4, 1e8}) {
    host::Assembly newton(manifest_in_unit("dual_newton", projector, x_unit));
    const std::vector<Structure> shared = admitted_structures(newton);
    for (int trial = 0; trial < 65; ++trial) {
      const auto structure = static_cast<Structure>(trial % 5);
      // With many active constraints, dual_newton solves another system.
      const bool crowded = trial % 13 >= 9;
      const Index count = crowded ? 40 : trial % 13;
      const double penalty = std::pow(10, random.uniform(-3, crowded ? 1 : 3));
      Units units{x_unit, draw_unit(random), Vector(count)};
      std::generate(units.constraints.begin(), units.constraints.end(),
                    [&] { return draw_unit(random); });
      CAPTURE(projector, x_unit, trial, penalty, units.objective);

      RandomSubproblem owner(random, apg.projector(), count, structure, penalty);
      const Answer expected = answer_of(apg, owner.view());
      const Vector penalties = owner.view().penalties;
      owner.convert(units, newton.projector());
      check_same(expected, answer_of(apg, owner.view()), units, penalties);
      if (std::ranges::count(shared, structure) > 0) {
        INFO("dual_newton");
        check_same(expected, answer_of(newton, owner.view()), units, penalties);
      }
    }
  }
}

TEST_CASE("interior_point agrees with apg on a polyhedron, in any units") {
  const host::Assembly apg(manifest_in_unit("apg", "polyhedron", 1));
  Random random(8);
  for (const double x_unit : {1e-8, 1.0, 1e8}) {
    const host::Assembly interior(manifest_in_unit("interior_point", "polyhedron", x_unit));
    for (int trial = 0; trial < 40; ++trial) {
      const std::array structures{Structure::zero, Structure::low_rank_objective};
      const Index count = trial % 7;
      Units units{x_unit, draw_unit(random), Vector(count)};
      std::generate(units.constraints.begin(), units.constraints.end(),
                    [&] { return draw_unit(random); });
      CAPTURE(x_unit, trial, units.objective);
      RandomSubproblem owner(random, apg.projector(), count, structures[trial % 2],
                             std::pow(10, random.uniform(-3, 3)));
      const Answer expected = answer_of(apg, owner.view());
      const Vector penalties = owner.view().penalties;
      owner.convert(units, interior.projector());
      check_same(expected, answer_of(interior, owner.view()), units, penalties);
    }
  }
}

TEST_CASE("With constraints scaled against their penalties, apg agrees or says it fell short") {
  const std::string projector = EACH_PLUGIN("projector");
  const host::Assembly apg(manifest_in_unit("apg", projector, 1));
  const host::Assembly newton(
      manifest_in_unit(projector == "polyhedron" ? "interior_point" : "dual_newton", projector, 1));
  Random random(7);
  int compared = 0;
  for (int trial = 0; trial < 40; ++trial) {
    const double unit = draw_unit(random);
    CAPTURE(projector, trial, unit);
    // A factor on a constraint acts as its square on the penalty.
    const RandomSubproblem owner(random, apg.projector(), 1 + trial % 8, Structure::zero,
                                 unit * unit);
    const Answer expected = answer_of(newton, owner.view());
    Answer found = expected;
    if (apg.solver().solve(owner.view(), found.x, found.multipliers).converged) {
      REQUIRE((found.x - expected.x).norm() < 1e-7);
      ++compared;
    }
  }
  CHECK(compared >= 10);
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

// Multiplying a function by a constant changes neither the status nor the answer.

#include <nlohmann/json.hpp>

#include "host/data/lent_data.hpp"
#include "host/run/assembly.hpp"
#include "pmqs/bridge/oracle.hpp"
#include "support/numerics.hpp"

namespace pmqs::test {
namespace {

/// An assembly's problem, with each function times its factor.
class InOtherUnits : public Oracle {
 public:
  InOtherUnits(host::Assembly& assembly, Vector factors)
      : assembly_(assembly), factors_(std::move(factors)) {}

  [[nodiscard]] Shape shape() const override {
    Shape shape = problem_.shape;
    for (Stratum& stratum : shape.strata) {
      stratum.row_set = 0;
    }
    return shape;
  }

  void add_samples(VectorIn x, Index stratum, Samples samples, double weight,
                   Evaluation sum) const override {
    std::vector<std::uint64_t> rows(samples.begin(), samples.end());
    if (const std::int64_t set = problem_.shape.strata[stratum].row_set; set != 0) {
      for (std::uint64_t& row : rows) {
        row = problem_.data->rows_of(set)[row];
      }
    }
    EvaluationBuffer plain(problem_.shape);
    problem_.oracle->add_samples(x, stratum, rows, weight, plain.view());
    add_scaled(plain, sum);
  }

  void add_deterministic(VectorIn x, Evaluation sum) const override {
    EvaluationBuffer plain(problem_.shape);
    problem_.oracle->add_deterministic(x, plain.view());
    add_scaled(plain, sum);
  }

  void polish(VectorOut x) const override { problem_.oracle->polish(x); }

 protected:
  host::Assembly& assembly_;
  Vector factors_;

 private:
  void add_scaled(const EvaluationBuffer& plain, Evaluation& sum) const {
    sum.values += plain.values.cwiseProduct(factors_);
    sum.gradients += plain.gradients * factors_.asDiagonal();
  }

  const host::SampledProblem& problem_ = assembly_.problem();
};

class SteeredInOtherUnits final : public InOtherUnits, public Steering {
 public:
  using InOtherUnits::InOtherUnits;

  [[nodiscard]] double patience() const override { return assembly_.steering()->patience(); }
  bool steer(VectorIn x, VectorIn multipliers, Verdict verdict) override {
    const Vector plain = multipliers.cwiseProduct(factors_.tail(multipliers.size())) / factors_[0];
    return assembly_.steering()->steer(x, plain, verdict);
  }
  [[nodiscard]] std::string unmet(VectorIn x) const override {
    return assembly_.steering()->unmet(x);
  }
};

/// The objective's factor is given. Each constraint's is 1/`size`, 1 or `size`, at random.
host::RunResult solve_in_units(const std::string& name, double objective, double size,
                               std::uint64_t seed) {
  host::Assembly assembly(manifest_of(example_problem(name)));
  Random random(seed);
  Vector factors(assembly.problem().shape.function_count());
  for (Index k = 0; k < factors.size(); ++k) {
    const auto power = static_cast<double>((k == 1 ? seed : random()) % 3) - 1;
    factors[k] = k == 0 ? objective : std::pow(size, power);
  }
  const auto oracle = assembly.steering() != nullptr
                          ? std::make_unique<SteeredInOtherUnits>(assembly, factors)
                          : std::make_unique<InOtherUnits>(assembly, factors);
  const auto given = nlohmann::json::parse(assembly.configuration().json());
  const nlohmann::json keys{{"projector", given["projector"]}, {"start", given["start"]}};
  host::RunManifest manifest = host::parse_run_manifest(keys.dump(), "the test");
  host::embed_problem(manifest, bridge::expose(*oracle));
  host::RunResult result = host::run(manifest);
  result.objective /= objective;
  return result;
}

TEST_CASE("No built-in problem's status or answer depends on the units of its functions") {
  const std::string name = GENERATE(from_range(plugins_of("problem")));
  const host::RunResult plain = solve_in_units(name, 1, 1, 0);
  REQUIRE(plain.status == host::Status::converged);
  // A stream stops at a gap of 1%, and a classifier once its rates are near their limits.
  const double accuracy = !plain.exact || name == "classifier" ? 2e-2 : 1e-4;
  for (const double objective : {1e-6, 1.0, 1e6}) {
    for (const std::uint64_t seed : {0, 1, 2}) {
      CAPTURE(name, objective, seed);
      const host::RunResult scaled = solve_in_units(name, objective, 1e6, seed);
      CHECK(scaled.status == plain.status);
      CHECK_THAT(scaled.objective, WithinRel(plain.objective, accuracy));
      CHECK((x_of(scaled) - x_of(plain)).norm() <= std::sqrt(accuracy) * x_of(plain).norm());
      CHECK(scaled.gradient_evaluations <= 3 * plain.gradient_evaluations);
    }
  }
}

}  // namespace
}  // namespace pmqs::test

// A plugin of each role, which is right but for the option `fault`. The option `role` picks one.

#include <atomic>
#include <cmath>
#include <map>
#include <stdexcept>
#include <string>
#include <thread>

#include "../plugins/by_role.hpp"
#include "pmqs/sdk.hpp"

namespace pmqs {
namespace {

class Flawed {
 public:
  explicit Flawed(const Options& options) : flaw_(options["fault"].text()) {}

  [[nodiscard]] bool has(const char* flaw) const { return flaw_ == flaw; }
  [[nodiscard]] double pick(const char* flaw, double wrong, double right) const {
    return has(flaw) ? wrong : right;
  }

 private:
  std::string flaw_;
};

/// F = unit · (offset + Σ h(x_j + ξ)) and G = unit · (sin(x_last + ξ) − ½), with ξ in [0, 1). The
/// option `term` picks h. The faults are in the last variable but one.
class WrongProblem final : public Oracle,
                           public Hessians,
                           public Remainders,
                           public WeightedGradients,
                           Flawed {
 public:
  explicit WrongProblem(const Options& options)
      : Flawed(options),
        term_(options["term"].text()),
        dimension_(options["n"].integer()),
        unit_(options["unit"].number()),
        offset_(options["offset"].number()) {
    if (has("factory")) {
      throw std::runtime_error("the factory is on fire");
    }
  }

  [[nodiscard]] Shape shape() const override {
    return {.dimension = dimension_,
            .constraints = {{"wave", unit_ * pick("modulus", 0.8, 1)}},
            .strata = {Stratum::finite("shifts", 100)},
            .bounds = {.constraint_norm = unit_ * pick("norm_bound", 1.2, 1.5),
                       .constraint_gradient = unit_ * pick("gradient_bound", 0.9, 1)}};
  }

  void add_deterministic(VectorIn x, Evaluation sum) const override {
    sum.values[0] += unit_ * x[marked()];
    sum.gradients(marked(), 0) += unit_ * pick("deterministic", 0, 1);
  }

  void add_samples(VectorIn x, Index /*stratum*/, Samples samples, double weight,
                   Evaluation sum) const override {
    if (has("throw") && x[0] > 0.5) {
      throw std::runtime_error("the oracle is on fire");
    }
    if (has("overwrite")) {
      sum.gradients(marked(), 1) = 0;
    }
    const double share =
        unit_ * pick("weight", 1, weight) / pick("mean", static_cast<double>(samples.size()), 1);
    for (const std::uint64_t sample : samples) {
      const double shift = shift_of(sample) + pick("impure", 1e-9 * ++calls_, 0);
      double value = offset_;
      for (Index j = 0; j < dimension_; ++j) {
        const Derivatives term = term_at(x[j], shift);
        value += term.value;
        sum.gradients(j, 0) += share * term.slope * (j == marked() ? pick("gradient", 1.01, 1) : 1);
      }
      sum.values[0] += share * value;
      const double angle = through_scratch(x[dimension_ - 1] + shift);
      sum.values[1] += share * (std::sin(angle) - 0.5);
      sum.gradients(dimension_ - 1, 1) += share * std::cos(angle) * pick("sign", -1, 1);
    }
    sum.gradients(marked(), 1) += x[0] > 0.5 ? pick("nan", unknown, 0) : 0;
  }

  void add_sample_hessians(VectorIn x, Index /*stratum*/, Samples samples, double weight,
                           HessianSink& sum) const override {
    for (const std::uint64_t sample : samples) {
      const double shift = shift_of(sample);
      const Vector bends = x.unaryExpr([&](double entry) { return term_at(entry, shift).bend; });
      sum.add_diagonal(has("hessian_function") ? 2 : 0, unit_ * weight, bends);
      sum.add_outer(1, -unit_ * weight * std::sin(x[dimension_ - 1] + shift),
                    Vector::Unit(dimension_, dimension_ - 1));
    }
    sum.add_outer(0, pick("hessian", 0.1 * unit_, 0), Vector::Unit(dimension_, marked()));
  }

  void add_sample_remainders(VectorIn x, VectorIn anchor, Index stratum, Samples samples,
                             double weight, Evaluation sum) const override {
    EvaluationBuffer at_anchor(shape());
    add_samples(anchor, stratum, samples, weight, at_anchor.view());
    add_samples(x, stratum, samples, weight, sum);
    sum.gradients -= at_anchor.gradients;
    for (Index k = 0; k < 2; ++k) {
      sum.values[k] -=
          at_anchor.values[k] + pick("remainder", 0, at_anchor.gradients.col(k).dot(x - anchor));
    }
  }
  void add_deterministic_remainders(VectorIn /*x*/, VectorIn /*anchor*/,
                                    Evaluation /*sum*/) const override {}

  void add_weighted_samples(VectorIn x, Index stratum, Samples samples, double weight,
                            const Weighting& weighting, Evaluation sum) const override {
    EvaluationBuffer each(shape());
    add_samples(x, stratum, samples, weight, each.view());
    each.gradients(marked(), 0) *= pick("weighted_gradient", 1.1, 1);
    sum.values +=
        sum.gradients.cols() == 0 ? pick("values_alone", 0, 1) * each.values : each.values;
    sum.gradients += each.gradients.lazyProduct(weighting.weights);
  }
  void add_weighted_deterministic(VectorIn x, const Weighting& weighting,
                                  Evaluation sum) const override {
    EvaluationBuffer each(shape());
    add_deterministic(x, each.view());
    sum.values += each.values;
    sum.gradients += each.gradients.lazyProduct(weighting.weights);
  }

 private:
  struct Derivatives {
    double value;
    double slope;
    double bend;
  };

  [[nodiscard]] Index marked() const { return dimension_ - 2; }
  static double shift_of(std::uint64_t sample) { return static_cast<double>(sample) / 100; }

  [[nodiscard]] Derivatives term_at(double x, double shift) const {
    const double u = x + shift;
    if (term_ == "square") {
      return {u * u / 2, u, 1};
    }
    if (term_ == "kinked") {  // with a kink every 0.001
      const double tooth = std::remainder(u, 0.002);
      return {std::abs(tooth), std::copysign(1, tooth), 0};
    }
    if (term_ == "single") {
      const auto rounded = static_cast<float>(u);
      return {std::sin(rounded), std::cos(rounded), -std::sin(rounded)};
    }
    if (term_ == "steep") {
      return {std::exp(500 * x), 500 * std::exp(500 * x), 250000 * std::exp(500 * x)};
    }
    if (x < 0) {
      throw std::domain_error("x is outside X0");
    }
    return {x * std::sqrt(x), 1.5 * std::sqrt(x), 0.75 / std::sqrt(x)};
  }

  double through_scratch(double value) const {
    if (!has("scratch")) {
      return value;
    }
    scratch_ = value;
    std::this_thread::yield();
    return scratch_;
  }

  std::string term_;
  Index dimension_;
  double unit_;
  double offset_;
  mutable std::atomic<int> calls_ = 0;
  mutable std::atomic<double> scratch_ = 0;
};

/// The unit ball, which is not separable.
struct WrongProjector final : Projector, Flawed {
  using Flawed::Flawed;

  void project(VectorOut point) override {
    const double size = has("not_nearest") ? point.lpNorm<1>() : point.norm();
    if (size > 1 || (has("sphere") && size > 0)) {
      point /= pick("halfway", (1 + size) / 2, size);
    }
  }
  [[nodiscard]] double diameter() const override { return pick("diameter", 1, 2); }
  void differentiate(VectorIn point, VectorIn projected, VectorOut direction) override {
    if (!has("derivative")) {
      Projector::differentiate(point, projected, direction);
    }
  }
};

struct WrongCurvature final : Curvature, Flawed {
  using Flawed::Flawed;
  Vector diagonal;

  bool select(VectorIn x, Batch /*batch*/, std::span<Symmetric> matrices) override {
    diagonal.setOnes(x.size());
    Symmetric& matrix = matrices[has("index") ? 0 : 1];
    matrix.scalar = pick("nan", unknown, -1);
    matrix.diagonal = has("undeclared") ? diagonal.data() : nullptr;
    matrix.product_norm = pick("product_norm", 0.5, 1);
    matrix.self = this;
    matrix.add_product = [](void* self, pmqs_vector v, double scale, pmqs_buffer sum,
                            const pmqs_sink*) -> pmqs_status {
      const bool skewed = static_cast<WrongCurvature*>(self)->has("asymmetric");
      for (Index j = 0; j < v.size; ++j) {
        sum.data[j] += scale * v.data[skewed ? (j + 1) % v.size : j];
      }
      return PMQS_OK;
    };
    return false;
  }
};

/// Projected gradient steps, for scalar matrices whatever its manifest admits.
struct WrongSolver final : Solver, Flawed {
  using Flawed::Flawed;

  SolveReport solve(const Subproblem& problem, VectorOut x, VectorOut multipliers) override {
    const int steps = has("early") || has("honest") ? 1 : 400;
    const double length = 1 / (6 + 1.5 * problem.penalties.sum());
    x = problem.center;
    for (int step = 0; step < steps; ++step) {
      const Vector move = x - problem.center;
      Vector gradient = problem.gradients.col(0) +
                        (problem.proximal_weight + problem.curvatures[0].scalar) * move;
      for (Index i = 0; i < multipliers.size(); ++i) {
        const double bend = problem.curvatures[i + 1].scalar;
        multipliers[i] = problem.updated_multiplier(
            i, problem.constraint_values[i] +
                   (problem.gradients.col(i + 1) + bend / 2 * move).dot(move));
        gradient += multipliers[i] * (problem.gradients.col(i + 1) + bend * move);
      }
      x -= length * gradient;
      if (!has("outside")) {
        problem.domain.project(x);
      }
    }
    if (has("multipliers")) {
      multipliers = problem.multipliers;
    }
    return {steps, !has("honest")};
  }
};

struct WrongAlgorithm final : Algorithm, Resumable, Flawed {
  using Flawed::Flawed;
  int steps = 0;

  [[nodiscard]] Plan plan() const override { return {.iterations = 100}; }
  Verdict step() override {
    if (++steps == 3 && has("throw")) {
      throw std::runtime_error("the step is on fire");
    }
    return Verdict::running;
  }
  void current(VectorOut x, VectorOut multipliers) const override {
    x.setZero();
    x[1] = pick("outside", 0.3 * steps, 0.001 * steps);
    if (!has("unwritten")) {
      multipliers.setZero();
    }
  }
  void keep_state(State& state) override {
    if (!has("forgetful")) {
      state(steps);
    }
  }
};

struct WrongMetric final : Metric, Flawed {
  using Flawed::Flawed;

  [[nodiscard]] std::vector<std::string> columns() const override { return {"first", "second"}; }
  void measure(const Observation& /*observation*/, VectorOut cells) override {
    cells[0] = 1;
    cells[1] = pick("infinite", infinity, 2);
  }
};

struct WrongHessian final : HessianModel, Resumable, Flawed {
  using Flawed::Flawed;
  Vector step;
  double weight = 0;

  void reset(const HessianPoint& /*point*/, VectorIn diagonal) override {
    step.conservativeResizeLike(Vector::Zero(diagonal.size()));
    weight = pick("stubborn", weight, 0);
  }
  void update(const HessianPoint& /*point*/, const AcceptedMove& move) override {
    step = move.step.normalized();
    const double curvature = move.step.dot(move.gradient_change) / move.step.squaredNorm();
    weight = pick("undamped", curvature - 1, weight / 2 + std::abs(curvature));
  }
  Symmetric matrix() override { return {1, nullptr, 1, step.data(), &weight, nullptr, nullptr, 0}; }
  void whiten(Eigen::Map<Matrix> gradients) override {
    for (Index k = 0; k < gradients.cols(); ++k) {
      unwhiten(gradients.col(k));
    }
  }
  void unwhiten(VectorOut vector) override {
    vector -= (1 - std::pow(1 + weight, pick("factor", -1, -0.5))) * step.dot(vector) * step;
  }
  void keep_state(State& state) override {
    double lost = 0;
    state(step, has("forgetful") ? lost : weight);
  }
};

/// It stays at the center, and puts all the objective's weight on each term's first cut.
struct WrongCutSolver final : CutSolver, Flawed {
  using Flawed::Flawed;

  SolveReport solve_cuts(const CutSubproblem& subproblem, VectorOut x,
                         VectorOut multipliers) override {
    x = subproblem.center;
    multipliers.setZero();
    for (const pmqs_cut_function& function : subproblem.functions) {
      for (const pmqs_cut_term& term : terms_of(function)) {
        for (pmqs_cut& cut : cuts_of(term)) {
          const bool is_first = &function == subproblem.functions.data() && &cut == term.cuts;
          cut.weight = is_first ? pick("light", 0.5, 1) : 0;
        }
      }
    }
    return {1, has("boastful")};
  }
};

const pmqs_plugin& plugin_for(const std::string& role) {
  static const std::map<std::string, const pmqs_plugin*> plugins{
      {"problem", bridge::describe<WrongProblem>()},
      {"projector", bridge::describe<WrongProjector>()},
      {"curvature", bridge::describe<WrongCurvature>()},
      {"solver", bridge::describe<WrongSolver>()},
      {"hessian", bridge::describe<WrongHessian>()},
      {"cuts", bridge::describe<WrongCutSolver>()},
      {"algorithm", bridge::describe<WrongAlgorithm>()},
      {"metric", bridge::describe<WrongMetric>()}};
  return *plugins.at(role);
}

}  // namespace
}  // namespace pmqs

extern "C" __attribute__((visibility("default"))) const pmqs_plugin* pmqs_plugin_entry() {
  return pmqs::test::by_role<pmqs::plugin_for>();
}

#include <vector>

#include "noise.hpp"
#include "pmqs/export.hpp"

namespace pmqs {
namespace {

double number_or(const Options& options, const char* key, double absent) {
  return options.has(key) ? options[key].number() : absent;
}

/// scale · (constant + linearᵀx + ½ Σ square_j x_j² + Σ absolute_j |x_j|).
struct Function {
  double scale;
  double constant;
  Vector linear;
  Vector square;
  Vector absolute;

  Function(const Options& options, Index dimension)
      : scale(number_or(options, "scale", 1)),
        constant(number_or(options, "constant", 0)),
        linear(coefficients(options, "linear", dimension)),
        square(coefficients(options, "square", dimension)),
        absolute(coefficients(options, "absolute", dimension)) {}

  static Vector coefficients(const Options& options, const char* key, Index dimension) {
    return options.has(key) ? Vector(VectorView(options[key].numbers(dimension).data(), dimension))
                            : Vector::Zero(dimension);
  }
};

class Quadratic : public NoisyOracle, public Hessians {
 public:
  explicit Quadratic(const Options& options)
      : NoisyOracle(options), shape_{.dimension = options["n"].integer(), .strata = strata()} {
    functions_.emplace_back(options["objective"], shape_.dimension);
    for (const Options& each : options["constraints"].items()) {
      functions_.emplace_back(each, shape_.dimension);
      shape_.constraints.push_back(
          {each.has("name") ? each["name"].text()
                            : std::string("g").append(std::to_string(functions_.size() - 1)),
           number_or(each, "modulus", unknown), each.has("equality")});
    }
  }

  [[nodiscard]] Shape shape() const override { return shape_; }

  void add_deterministic(VectorIn x, Evaluation sum) const override {
    for (Index k = 0; k < std::ssize(functions_); ++k) {
      const Function& each = functions_[k];
      const Vector slope = each.linear + each.absolute.cwiseProduct(x.cwiseSign());
      sum.values[k] +=
          each.scale * (each.constant + (slope + 0.5 * each.square.cwiseProduct(x)).dot(x));
      sum.gradients.col(k) += each.scale * (slope + each.square.cwiseProduct(x));
    }
  }

  /// The noise is linear in x.
  void add_sample_hessians(VectorIn /*x*/, Index /*stratum*/, Samples /*samples*/,
                           double /*weight*/, HessianSink& /*sum*/) const override {}

  void add_deterministic_hessians(VectorIn /*x*/, HessianSink& sum) const override {
    for (Index k = 0; const Function& each : functions_) {
      sum.add_diagonal(k++, each.scale, each.square);
    }
  }

 private:
  [[nodiscard]] double scale(Index function) const override { return functions_[function].scale; }

  Shape shape_;
  std::vector<Function> functions_;
};

class WeightedQuadratic final : public Quadratic, public WeightedGradients {
 public:
  using Quadratic::Quadratic;

  void add_weighted_samples(VectorIn x, Index stratum, Samples samples, double weight,
                            const Weighting& weighting, Evaluation sum) const override {
    EvaluationBuffer all(shape());
    add_samples(x, stratum, samples, weight, all.view());
    sum.values += all.values;
    sum.gradients += all.gradients * weighting.weights;
  }

  void add_weighted_deterministic(VectorIn x, const Weighting& weighting,
                                  Evaluation sum) const override {
    EvaluationBuffer all(shape());
    add_deterministic(x, all.view());
    sum.values += all.values;
    sum.gradients += all.gradients * weighting.weights;
  }
};

struct AnyQuadratic {
  static std::unique_ptr<Quadratic> create(const Options& options, Host& /*host*/) {
    if (options.has("weighted")) {
      return std::make_unique<WeightedQuadratic>(options);
    }
    return std::make_unique<Quadratic>(options);
  }
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::AnyQuadratic)

#include <vector>

#include "pmqs/sdk.hpp"

namespace pmqs {
namespace {

double number_or(const Options& options, const char* key, double absent) {
  return options.has(key) ? options[key].number() : absent;
}

/// scale · (constant + linearᵀx + ½ Σ square_j x_j²).
struct Function {
  double scale;
  double constant;
  Vector linear;
  Vector square;

  Function(const Options& options, Index dimension)
      : scale(number_or(options, "scale", 1)),
        constant(number_or(options, "constant", 0)),
        linear(coefficients(options, "linear", dimension)),
        square(coefficients(options, "square", dimension)) {}

  static Vector coefficients(const Options& options, const char* key, Index dimension) {
    return options.has(key) ? Vector(VectorView(options[key].numbers(dimension).data(), dimension))
                            : Vector::Zero(dimension);
  }
};

class Quadratic final : public Oracle {
 public:
  explicit Quadratic(const Options& options)
      : shape_{.dimension = options["n"].integer()}, noise_(options["noise"].number()) {
    functions_.emplace_back(options["objective"], shape_.dimension);
    for (const Options& each : options["constraints"].items()) {
      functions_.emplace_back(each, shape_.dimension);
      shape_.constraints.push_back(
          {each.has("name") ? each["name"].text() : "g" + std::to_string(functions_.size() - 1),
           number_or(each, "modulus", unknown), each.has("equality")});
    }
    if (const std::int64_t samples = options["samples"].integer(); samples != 0) {
      shape_.strata = {samples < 0 ? Stratum::stream("noise") : Stratum::finite("noise", samples)};
    }
  }

  [[nodiscard]] Shape shape() const override { return shape_; }

  void add_deterministic(VectorIn x, Evaluation sum) const override {
    for (Index k = 0; k < std::ssize(functions_); ++k) {
      const Function& each = functions_[k];
      sum.values[k] +=
          each.scale * (each.constant + (each.linear + 0.5 * each.square.cwiseProduct(x)).dot(x));
      sum.gradients.col(k) += each.scale * (each.linear + each.square.cwiseProduct(x));
    }
  }

  /// Finite samples come in opposite pairs, so an even number of them has mean zero exactly.
  void add_samples(VectorIn x, Index /*stratum*/, Samples samples, double weight,
                   Evaluation sum) const override {
    for (const std::uint64_t sample : samples) {
      Random random(sample / 2);
      for (Index k = 0; k < std::ssize(functions_); ++k) {
        const double size = (sample % 2 == 0 ? weight : -weight) * noise_ * functions_[k].scale;
        sum.values[k] += size * random.normal();
        for (Index j = 0; j < x.size(); ++j) {
          const double slope = size * random.normal();
          sum.values[k] += slope * x[j];
          sum.gradients(j, k) += slope;
        }
      }
    }
  }

 private:
  Shape shape_;
  double noise_;
  std::vector<Function> functions_;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Quadratic)

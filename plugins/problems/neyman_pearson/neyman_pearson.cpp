#include <cmath>
#include <string>

#include "pmqs/export.hpp"
#include "pmqs/margin_oracle.hpp"

namespace pmqs {
namespace {

/// f = mean over the positives of sigmoid(−aᵀx);  g = mean over the negatives of sigmoid(aᵀx) −
/// level.
class NeymanPearson final : public MarginOracle, public Model {
 public:
  NeymanPearson(const Options& options, Host& host)
      : MarginOracle(host.data(), 1, options["l2"].number()),
        classes_(host.data().classes()),
        level_(options["level"].number()),
        level_json_(options["level"].json()) {}

  [[nodiscard]] Shape shape() const override {
    std::vector<std::string> names = data().feature_names();
    const double squared_norm = data().largest_squared_norm();
    const double modulus = squared_norm * sigmoid_curvature_bound;
    return {.dimension = std::ssize(names),
            .names = std::move(names),
            .constraints = {{"false_positive", modulus}},
            .strata = {Stratum::of_rows("positive", classes_.matching),
                       Stratum::of_rows("negative", classes_.rest)},
            .bounds = {.objective_modulus = modulus,
                       .constraint_norm = std::max(level_, 1 - level_),
                       .constraint_gradient = std::sqrt(squared_norm) / 4}};
  }

  void losses(const RowPack& pack, const Loss& margin, std::span<Loss> terms) const override {
    if (pack.stratum == positives) {
      terms[0] = sigmoid(-margin);
    } else {
      terms[1] = sigmoid(margin) - level_;
    }
  }

  [[nodiscard]] std::string describe_model() const override {
    return R"({"fewest_misses": true, "limits": [{"rate": "false_positive", "at_most": )" +
           level_json_ + "}]}";
  }

 private:
  static constexpr Index positives = 0;

  RowSplit classes_;
  double level_;
  std::string level_json_;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::NeymanPearson)

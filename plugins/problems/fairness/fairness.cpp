#include <cmath>
#include <string>
#include <vector>

#include "pmqs/export.hpp"
#include "pmqs/margin_oracle.hpp"

namespace pmqs {
namespace {

/// The truncated logistic loss is 2 log(1 + ℓ/2) of the logistic loss ℓ. Its second derivative is
/// above −½ (ℓ′/(1 + ℓ/2))², and that ratio stays below 0.45 in size.
constexpr double truncated_logistic_modulus = 0.45 * 0.45 / 2;

/// f = mean of the truncated logistic loss;  g = (level · Σ_group s − Σ_minority s)/|minority|,
/// with s the sigmoid of the margin. The strata split the rows, so every batch holds the minority
/// and a pass sees each row once.
class Fairness final : public MarginOracle, public Model {
 public:
  Fairness(const Options& options, Host& host)
      : MarginOracle(host.data(), 1, options["l2"].number()),
        positives_(host.data().classes().matching),
        minority_json_(options["minority"].json()) {
    const RowSet all = host.data().all_rows();
    const auto split = [&](RowSet within, const char* key) {
      RowSplit found{};
      try {
        found = host.data().split(within, options[key].json());
      } catch (const InputError& fault) {
        options[key].refuse(std::string("is not usable: ") + fault.what());
      }
      if (found.matching.size == 0) {
        options[key].refuse("selects no rows; check its column and values: " + options[key].json());
      }
      return found;
    };
    const RowSplit group = options.has("group") ? split(all, "group") : RowSplit{all, {}};
    const RowSplit minority = split(group.matching, "minority");
    const double level = options["level"].number();
    const auto add_part = [&](const char* name, RowSet rows, double score_weight) {
      if (const auto size = static_cast<double>(rows.size); size > 0) {
        strata_.push_back(Stratum::of_rows(name, rows));
        weights_.push_back({size / static_cast<double>(all.size),
                            score_weight * size / static_cast<double>(minority.matching.size)});
      }
    };
    add_part("minority", minority.matching, level - 1);
    add_part("majority", minority.rest, level);
    add_part("outside the group", group.rest, 0);
  }

  [[nodiscard]] Shape shape() const override {
    std::vector<std::string> names = data().feature_names();
    const double squared_norm = data().largest_squared_norm();
    double reach = 0;
    for (const Weights& each : weights_) {
      reach += std::abs(each.score);
    }
    return {.dimension = std::ssize(names),
            .names = std::move(names),
            .constraints = {{"minority_share", reach * squared_norm * sigmoid_curvature_bound}},
            .strata = strata_,
            .bounds = {.objective_modulus = squared_norm * truncated_logistic_modulus,
                       .constraint_norm = reach,
                       .constraint_gradient = reach * std::sqrt(squared_norm) / 4}};
  }

  void losses(const RowPack& pack, const Loss& margin, std::span<Loss> terms) const override {
    const Weights& weights = weights_[pack.stratum];
    const Loss logistic = softplus(margin * -pack.signs(positives_));
    terms[0] = (2 * weights.loss) * log1p(0.5 * logistic);
    terms[1] = weights.score * sigmoid(margin);
  }

  [[nodiscard]] std::string describe_model() const override {
    return R"({"show": )" + minority_json_ + "}";
  }

 private:
  /// Of a stratum's means, in f and in g.
  struct Weights {
    double loss;
    double score;
  };

  RowSet positives_;
  std::string minority_json_;
  std::vector<Stratum> strata_;
  std::vector<Weights> weights_;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Fairness)

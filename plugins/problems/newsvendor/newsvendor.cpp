#include <algorithm>
#include <cmath>

#include "pmqs/export.hpp"
#include "pmqs/random.hpp"

namespace pmqs {
namespace {

/// Minimises cost · x − price · E[min(x, D)] subject to E[(D − x)₊] ≤ shortage. The answer is
/// x = demand · log max(1, price/cost, demand/shortage).
class Newsvendor final : public Oracle {
 public:
  explicit Newsvendor(const Options& options)
      : demand_(options["demand"].number()),
        cost_(options["cost"].number()),
        price_(options["price"].number()),
        shortage_(options["shortage"].number()) {}

  [[nodiscard]] Shape shape() const override {
    return {.dimension = 1,
            .names = {"order"},
            .constraints = {{"shortage", 0}},
            .strata = {Stratum::stream("demand")}};
  }

  void add_samples(VectorIn x, Index /*stratum*/, Samples keys, double weight,
                   Evaluation sum) const override {
    for (const std::uint64_t key : keys) {
      const double demand = -demand_ * std::log(Random(key).uniform());
      const double sold_out = demand > x[0] ? 1 : 0;
      sum.values[0] += weight * (cost_ * x[0] - price_ * std::min(x[0], demand));
      sum.gradients(0, 0) += weight * (cost_ - price_ * sold_out);
      sum.values[1] += weight * (sold_out * (demand - x[0]) - shortage_);
      sum.gradients(0, 1) -= weight * sold_out;
    }
  }

 private:
  double demand_;
  double cost_;
  double price_;
  double shortage_;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Newsvendor)

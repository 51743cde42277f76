#include <stdexcept>
#include <string>

#include "pmqs/export.hpp"

namespace pmqs {
namespace {

struct OwnError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct NoStandardError {};

/// Minimises −x subject to x ≤ 100, until x passes `beyond`.
class Faulty final : public Oracle {
 public:
  explicit Faulty(const Options& options)
      : fault_(options["fault"].text()), beyond_(options["beyond"].number()) {
    if (fault_ == "factory") {
      throw OwnError("the factory is on fire");
    }
  }

  [[nodiscard]] Shape shape() const override {
    return {.dimension = 1,
            .constraints = {{"ceiling", 0}},
            .strata = {Stratum::finite("all", 100000)}};
  }

  void add_samples(VectorIn x, Index /*stratum*/, Samples samples, double weight,
                   Evaluation sum) const override {
    const bool wrong = x[0] > beyond_;
    if (wrong && fault_ == "throw") {
      throw OwnError("the oracle is on fire");
    }
    if (wrong && fault_ == "throw_other") {
      throw NoStandardError{};  // NOLINT(bugprone-std-exception-baseclass)
    }
    const double share = weight * static_cast<double>(samples.size());
    sum.values[0] -= share * x[0];
    sum.gradients(0, 0) -= wrong && fault_ == "nan_gradient" ? unknown : share;
    sum.values[1] += wrong && fault_ == "nan_value" ? unknown : share * (x[0] - 100);
    sum.gradients(0, 1) += share;
  }

 private:
  std::string fault_;
  double beyond_;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Faulty)

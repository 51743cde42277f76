#include <unistd.h>

#include <array>
#include <stdexcept>
#include <string>
#include <vector>

#include "pmqs/export.hpp"

namespace pmqs {
namespace {

/// Minimises the mean of ½ (aᵀx − label)², with one of the habits that shared-out rows must meet.
class RowReader final : public Oracle {
 public:
  RowReader(const Options& options, Host& host)
      : data_(host.data()),
        rows_(data_.all_rows()),
        labels_(data_.column("label")),
        habit_(options["habit"].text()) {}

  [[nodiscard]] Shape shape() const override {
    return {.dimension = std::ssize(data_.feature_names()),
            .strata = {habit_ == "indices" ? Stratum::finite("all", rows_.size)
                                           : Stratum::of_rows("all", rows_)}};
  }

  void add_deterministic(VectorIn x, Evaluation sum) const override {
    if (habit_ == "first_row") {
      add_rows(x, std::array<std::uint64_t, 1>{0}, 0.1, sum);
    }
    if (habit_ == "impure") {
      sum.gradients(0, 0) += 1e-9 * getpid();
    }
  }

  void add_samples(VectorIn x, Index /*stratum*/, Samples samples, double weight,
                   Evaluation sum) const override {
    std::vector<std::uint64_t> rows(samples.begin(), samples.end());
    for (std::uint64_t& row : rows) {
      // Only an epoch has batches so small.
      const bool is_late = habit_ == "throw_late" && weight > 0.05 && weight < 0.2;
      if ((habit_ == "throw" && row == 1) || (is_late && row % 600 == 1)) {
        throw std::runtime_error("this row is on fire");
      }
      row ^= habit_ == "neighbour" ? 1 : 0;
    }
    add_rows(x, rows, weight, sum);
  }

 private:
  void add_rows(VectorIn x, Samples rows, double weight, Evaluation& sum) const {
    Vector misses(std::ssize(rows));
    data_.multiply(rows, x, misses);
    for (Index k = 0; k < misses.size(); ++k) {
      misses[k] -= labels_[static_cast<Index>(rows[k])];
      sum.values[0] += weight / 2 * misses[k] * misses[k];
      misses[k] *= weight;
    }
    data_.add_rows(rows, misses, sum.gradients.col(0));
  }

  Data& data_;
  RowSet rows_;
  VectorView labels_;
  std::string habit_;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::RowReader)
